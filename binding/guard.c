/* Turns STOP, and Fortran's run-time errors, into a failed call.
 *
 * This is linked into each model that load_fortran builds, where its routines stand in for those of
 * libgfortran that end the process. The jump back crosses only the user's own frames. A copy of the
 * model serves one solve at a time, so the static data are safe, and a copy that has failed is
 * never used again.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define LOCAL __attribute__((visibility("hidden")))

char disopt_guard_message[512];
static jmp_buf *way_back;
static int open_statements;

static _Noreturn void fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(disopt_guard_message, sizeof disopt_guard_message, format, arguments);
    va_end(arguments);
    /* Inside a READ or WRITE the unit is locked, and its next use would hang. */
    if (way_back != NULL && open_statements == 0)
        longjmp(*way_back, 1);
    fprintf(stderr, "disopt-legacy: a Fortran callback ended the process: %s\n", disopt_guard_message);
    exit(2);
}

typedef void funct_t(void *n, const double *x, double *f, double *g);
typedef void const_t(void *n, void *m, const double *x, double *c, double *dc);

/* `m` is NULL for FUNCT. Returns 1 if the routine did not return. */
static int guarded(void (*routine)(void), void *n, void *m, const double *x, double *values,
                   double *derivatives)
{
    jmp_buf here;
    if (disopt_guard_message[0] != '\0' || setjmp(here) != 0) {
        way_back = NULL;
        return 1;
    }
    way_back = &here;
    if (m == NULL)
        ((funct_t *)routine)(n, x, values, derivatives);
    else
        ((const_t *)routine)(n, m, x, values, derivatives);
    way_back = NULL;
    return 0;
}

/* The core passes m = 0 for FUNCT. */
int disopt_guard_32(void (*routine)(void), int n, int m, const double *x, double *values,
                    double *derivatives)
{
    int32_t sizes[] = {n, m};
    return guarded(routine, sizes, m ? sizes + 1 : NULL, x, values, derivatives);
}

int disopt_guard_64(void (*routine)(void), int n, int m, const double *x, double *values,
                    double *derivatives)
{
    int64_t sizes[] = {n, m};
    return guarded(routine, sizes, m ? sizes + 1 : NULL, x, values, derivatives);
}

static _Noreturn void stop_with_text(const char *statement, const char *text, size_t length)
{
    if (text == NULL)
        fail("%s", statement);
    fail("%s %.*s", statement, (int)length, text);
}

LOCAL void _gfortran_stop_string(const char *text, size_t length)
{
    stop_with_text("STOP", text, length);
}

LOCAL void _gfortran_error_stop_string(const char *text, size_t length)
{
    stop_with_text("ERROR STOP", text, length);
}

LOCAL void _gfortran_stop_numeric(int code) { fail("STOP %d", code); }
LOCAL void _gfortran_error_stop_numeric(int code) { fail("ERROR STOP %d", code); }
LOCAL void _gfortran_exit_i4(void) { fail("CALL EXIT"); }
LOCAL void _gfortran_exit_i8(void) { fail("CALL EXIT"); }
LOCAL void _gfortran_abort(void) { fail("CALL ABORT"); }

#define FAIL_WITH_ARGUMENTS(place, format) \
    char reason[400]; \
    va_list arguments; \
    va_start(arguments, format); \
    vsnprintf(reason, sizeof reason, format, arguments); \
    va_end(arguments); \
    fail("%s: %s", place, reason)

LOCAL void _gfortran_runtime_error(const char *format, ...)
{
    FAIL_WITH_ARGUMENTS("A run-time error", format);
}

LOCAL void _gfortran_runtime_error_at(const char *place, const char *format, ...)
{
    FAIL_WITH_ARGUMENTS(place, format);
}

LOCAL void _gfortran_os_error_at(const char *place, const char *format, ...)
{
    FAIL_WITH_ARGUMENTS(place, format);
}

#ifdef __linux__
/* A failed OPEN, READ or WRITE ends the process from inside libgfortran. With the linker's --wrap,
 * each statement is given the ERR=, END= and IOMSG= that it lacks, and its outcome is read once its
 * unit is unlocked. This is the head of every I/O statement's block, as it is since gfortran 8. */
typedef struct {
    int32_t flags, unit;
    const char *file;
    int32_t line;
    size_t message_length;
    char *message;
} statement_t;

enum { OUTCOME = 3, FAILED = 1, AT_END = 2 };
enum { HAS_ERR = 1 << 2, HAS_END = 1 << 3, HAS_IOSTAT = 1 << 5, HAS_IOMSG = 1 << 6 };
enum { DEEPEST = 8 };

static int32_t added_flags[DEEPEST];
static char io_message[200];

static void begin(statement_t *statement)
{
    int32_t added = statement->flags & HAS_IOSTAT ? 0 : ~statement->flags & (HAS_ERR | HAS_END);
    if (open_statements++ >= DEEPEST)
        return;
    added_flags[open_statements - 1] = added;
    statement->flags |= added;
    if (added && !(statement->flags & HAS_IOMSG)) {
        statement->flags |= HAS_IOMSG;
        statement->message = io_message;
        statement->message_length = sizeof io_message;
    }
}

static void end(statement_t *statement)
{
    if (--open_statements >= DEEPEST)
        return;
    int32_t outcome = statement->flags & OUTCOME, added = added_flags[open_statements];
    if (!((outcome == FAILED && added & HAS_ERR) || (outcome == AT_END && added & HAS_END)))
        return;
    int length = (int)statement->message_length;
    while (length > 0 && statement->message[length - 1] == ' ')
        length--;
    fail("At line %d of file %s: %.*s", statement->line, statement->file, length, statement->message);
}

/* _fortran/build.py names these to the linker. */
#define WRAP(name, before, after) \
    void __real__gfortran_st_##name(statement_t *statement); \
    LOCAL void __wrap__gfortran_st_##name(statement_t *statement) \
    { \
        before; \
        __real__gfortran_st_##name(statement); \
        after; \
    }

WRAP(read, begin(statement), )
WRAP(write, begin(statement), )
WRAP(read_done, , end(statement))
WRAP(write_done, , end(statement))
WRAP(open, begin(statement), end(statement))
WRAP(close, begin(statement), end(statement))
WRAP(rewind, begin(statement), end(statement))
WRAP(backspace, begin(statement), end(statement))
#endif
