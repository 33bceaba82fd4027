/* Stands between the model and those of libgfortran's procedures that take a unit number, write to
 * standard output, or end the process when their arguments do not fit. */
#include "guard.h"

static int32_t real_number(int64_t number)
{
    unit_t *unit = find_unit((int32_t)number);
    if (unit->is_shared)
        before_shared_output();
    unit->may_become_log = false;
    unit->needs_flush = true;
    return unit->real;
}

/* All that follows the unit is an address or a length, which `word_t` passes on unchanged. No
 * procedure minds being given more of them than it takes. */
typedef uintptr_t word_t;

#define WITH_UNIT(name, unit_type) \
    word_t REAL(name)(const unit_type *, word_t, word_t, word_t); \
    word_t WRAPPER(name)(const unit_type *number, word_t a, word_t b, word_t c) \
    { \
        unit_type real = real_number(*number); \
        return REAL(name)(&real, a, b, c); \
    }
#define WITH_UNIT_AND_ANY_STATUS(name) \
    WITH_UNIT(name##_i1_sub, int32_t) \
    WITH_UNIT(name##_i2_sub, int32_t) \
    WITH_UNIT(name##_i4_sub, int32_t) \
    WITH_UNIT(name##_i8_sub, int32_t)

WITH_UNIT(fgetc, int32_t)
WITH_UNIT(fputc, int32_t)
WITH_UNIT(ftell, int32_t)
WITH_UNIT_AND_ANY_STATUS(fgetc)
WITH_UNIT_AND_ANY_STATUS(fputc)
WITH_UNIT_AND_ANY_STATUS(ftell)
WITH_UNIT(fseek_sub, int32_t)
WITH_UNIT(fstat_i4, int32_t)
WITH_UNIT(fstat_i8, int64_t)
WITH_UNIT(fstat_i4_sub, int32_t)
WITH_UNIT(fstat_i8_sub, int64_t)
WITH_UNIT(isatty_l4, int32_t)
WITH_UNIT(isatty_l8, int32_t)
WITH_UNIT(fnum_i8, int64_t)

int32_t WRAPPER(fnum_i4)(const int32_t *number)
{
    int32_t real = real_number(*number);
    return REAL(fnum_i4)(&real);
}

/* CALL FLUSH with no unit means all, and those of other threads are not ours to touch. */
#define FLUSH(name, unit_type) \
    void WRAPPER(name)(const unit_type *number) \
    { \
        if (number == NULL) \
            flush_units(); \
        else \
            REAL(flush_i4)(&find_unit((int32_t)*number)->real); \
    }

FLUSH(flush_i4, int32_t)
FLUSH(flush_i8, int64_t)

/* A command's output must follow Python's. */
#define WITH_OUTPUT(name) \
    word_t REAL(name)(word_t, word_t, word_t); \
    word_t WRAPPER(name)(word_t a, word_t b, word_t c) \
    { \
        before_shared_output(); \
        return REAL(name)(a, b, c); \
    }

WITH_OUTPUT(system)
WITH_OUTPUT(system_sub)

/* With no CMDSTAT, a command that cannot be run is a run-time error. */
#define EXECUTE_COMMAND_LINE(name, integer) \
    void REAL(name)(const char *, void *, void *, integer *, char *, size_t, size_t); \
    void WRAPPER(name)(const char *command, void *wait, void *exit_status, integer *status, \
                       char *message, size_t length, size_t message_length) \
    { \
        integer own = 0; \
        before_shared_output(); \
        REAL(name)(command, wait, exit_status, status ? status : &own, message, length, \
                   message_length); \
        if (own > 0) \
            fail("EXECUTE_COMMAND_LINE could not run: %.*s", (int)length, command); \
    }

EXECUTE_COMMAND_LINE(execute_command_line_i4, int32_t)
EXECUTE_COMMAND_LINE(execute_command_line_i8, int64_t)

static ptrdiff_t extent(const array_t *array, int axis)
{
    ptrdiff_t count = array->axes[axis].upper - array->axes[axis].lower + 1;
    return count > 0 ? count : 0;
}

#define RANDOM_SEED(name, integer) \
    void REAL(name)(integer *, const array_t *, const array_t *); \
    void WRAPPER(name)(integer *size, const array_t *put, const array_t *get) \
    { \
        integer needed; \
        REAL(name)(&needed, NULL, NULL); \
        const array_t *seed = put ? put : get; \
        if (seed != NULL && extent(seed, 0) < needed) \
            fail("RANDOM_SEED needs %d integers, but has %td", (int)needed, extent(seed, 0)); \
        REAL(name)(size, put, get); \
    }

RANDOM_SEED(random_seed_i4, int32_t)
RANDOM_SEED(random_seed_i8, int64_t)

/* Weak, since not every processor has every kind. The last three arguments are for BLAS. */
#define MATMUL(kind) \
    __attribute__((weak)) void REAL(matmul_##kind)(array_t *, array_t *, array_t *, int, int, void *); \
    void WRAPPER(matmul_##kind)(array_t *product, array_t *a, array_t *b, int try_blas, int limit, \
                                void *gemm) \
    { \
        if (extent(a, a->rank - 1) != extent(b, 0)) \
            fail("The factors of MATMUL do not fit: the first has %td columns, and the second %td " \
                 "rows", extent(a, a->rank - 1), extent(b, 0)); \
        REAL(matmul_##kind)(product, a, b, try_blas, limit, gemm); \
    }

MATMUL(i1) MATMUL(i2) MATMUL(i4) MATMUL(i8) MATMUL(i16)
MATMUL(r4) MATMUL(r8) MATMUL(r10) MATMUL(r16)
MATMUL(c4) MATMUL(c8) MATMUL(c10) MATMUL(c16)
MATMUL(l4) MATMUL(l8) MATMUL(l16)
