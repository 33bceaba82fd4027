/* Keeps the copies of models, which share a folder, from spoiling each other's files.
 *
 * A tape is a file fort.N that the source writes, repositions and reads. It holds a copy's own data.
 * A log is a sequential file that the source never repositions or closes. All add to its end.
 */
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "guard.h"

static int use_of(const unit_t *unit)
{
    bool is_listed = unit->number >= 0 && unit->number < LISTED_UNITS;
    return model.unit_use[is_listed ? unit->number : LISTED_UNITS - 1];
}

static void copy_file(const char *from, const char *to)
{
    char block[BUFSIZ];
    FILE *source = fopen(from, "rbe"), *target = fopen(to, "wbe");
    for (size_t length; source && target && (length = fread(block, 1, sizeof block, source)) > 0;)
        fwrite(block, 1, length, target);
    if (source != NULL)
        fclose(source);
    if (target != NULL)
        fclose(target);
}

/* False if another copy, in any process, has the unit's file. Where there are no locks, none has. */
static bool lock_tape(unit_t *unit)
{
    unit->tape_lock = open(unit->default_file, O_RDONLY | O_CREAT | O_CLOEXEC | O_NONBLOCK, 0666);
    if (unit->tape_lock < 0 || flock(unit->tape_lock, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK)
        return true;
    close(unit->tape_lock);
    return false;
}

/* It is fort.N; but if that tape is taken, a duplicate of it named fort.N.2, fort.N.3 and so on. */
void choose_default_file(unit_t *unit, bool may_create)
{
    struct stat status;
    if (unit->tape_lock >= 0) {
        if (fstat(unit->tape_lock, &status) == 0 && status.st_nlink > 0)
            return;
        close(unit->tape_lock); /* the model has deleted its tape */
        unit->tape_lock = -1;
    }
    char usual[sizeof unit->default_file];
    snprintf(usual, sizeof usual, "fort.%d", unit->number);
    strcpy(unit->default_file, usual);
    bool is_tape = (use_of(unit) & ~IS_CLOSED) == (IS_WRITTEN | IS_REPOSITIONED | IS_READ);
    if (!is_tape || !may_create || lock_tape(unit))
        return;
    int copy = 1;
    do
        snprintf(unit->default_file, sizeof usual, "fort.%d.%d", unit->number, ++copy);
    while (!lock_tape(unit));
    if (unit->tape_lock >= 0)
        copy_file(usual, unit->default_file);
    else
        strcpy(unit->default_file, usual); /* a folder that cannot be written has only data */
}

/* Records that this copy writes the file. True if what another wrote there is to be kept: fort.N goes
 * on for the life of the process, and a file that an OPEN names for one load of a model. A copy that
 * opens its own file again means to replace it. */
static bool continues_log(const struct stat *file, bool is_named)
{
    host_t *host = model.host;
    const log_t ours = {file->st_dev, file->st_ino, model.load, model.copy};
    for (log_t *log = host->logs; log < host->logs + REMEMBERED_LOGS; log++) {
        if (log->device == ours.device && log->inode == ours.inode) {
            bool continues = log->copy != ours.copy && (log->load == ours.load || !is_named);
            *log = ours;
            return continues;
        }
    }
    host->logs[host->logs_started++ % REMEMBERED_LOGS] = ours;
    return false;
}

/* Before the first WRITE to a file, which would cut off all that it holds. */
void start_log(unit_t *unit)
{
    struct stat file;
    int descriptor = REAL(fnum_i4)(&unit->real);
    if (use_of(unit) & (IS_REPOSITIONED | IS_CLOSED) || fstat(descriptor, &file) != 0 ||
        !S_ISREG(file.st_mode) || (fcntl(descriptor, F_GETFL) & O_ACCMODE) == O_RDONLY)
        return;
    int32_t iostat;
    const statement_t head = {.flags = HAS_IOSTAT, .unit = unit->real, .iostat = &iostat};

    while (atomic_flag_test_and_set(&model.host->logs_in_use))
        sched_yield();
    if (!continues_log(&file, unit->is_named) && !unit->appends) {
        statement_t emptying = head;
        REAL(st_endfile)(&emptying);
    }
    atomic_flag_clear(&model.host->logs_in_use);

    open_t to_the_end = {.head = head, .position = "append", .position_length = strlen("append")};
    to_the_end.head.flags |= OPEN_POSITION;
    REAL(st_open)(&to_the_end.head);
    /* The length of an unformatted record is filled in afterwards, which this would prevent. */
    if (unit->is_formatted)
        fcntl(descriptor, F_SETFL, fcntl(descriptor, F_GETFL) | O_APPEND);
    unit->is_log = true;
}
