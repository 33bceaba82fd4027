/* What all loaded models share. Each has a guard of its own, so this is kept in one module. */
#pragma once
#include <stdatomic.h>
#include <stdint.h>

enum { REMEMBERED_LOGS = 256 };

typedef struct {
    uint64_t device, inode;
    int64_t load, copy; /* the call of load_fortran, and the copy of its model, that took it up last */
} log_t;

typedef struct {
    /* Returns 1, with the exception set, if it was interrupted. */
    int (*flush_python_streams)(void);
    atomic_int units_issued;
    atomic_flag logs_in_use;
    unsigned logs_started;
    log_t logs[REMEMBERED_LOGS];
} host_t;
