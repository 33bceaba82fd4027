/* Gives each copy of a model unit numbers of its own.
 *
 * libgfortran has one table of units for the whole process. So the model's unit 9 is known there by
 * a number that no other copy has. Only what the process had connected already, such as units 5 and
 * 6, is shared, until the model closes it or opens a file on it.
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "guard.h"

/* Far above the numbers that programs use. */
enum { FIRST_REAL_NUMBER = 1 << 30 };

/* The list only grows at its head, so it can be read while an OpenMP thread adds to it. */
static unit_t *_Atomic units;
static pthread_mutex_t adding = PTHREAD_MUTEX_INITIALIZER;

static bool is_connected(int32_t real) { return REAL(fnum_i4)(&real) >= 0; }

static void make_private(unit_t *unit)
{
    int issued = atomic_fetch_add(&model.host->units_issued, 1);
    unit->real = FIRST_REAL_NUMBER | (issued & (FIRST_REAL_NUMBER - 1));
    unit->is_shared = unit->is_connected = false;
}

/* A derived type's I/O procedure is handed the real number. */
static unit_t *known_unit(int32_t number)
{
    unit_t *unit = units;
    while (unit != NULL && unit->number != number && unit->real != number)
        unit = unit->next;
    return unit;
}

/* A negative number comes from NEWUNIT, and is unique already. */
static unit_t *add_unit(int32_t number)
{
    unit_t *unit = malloc(sizeof *unit);
    if (unit == NULL)
        return NULL;
    *unit = (unit_t){.number = number, .real = number, .tape_lock = -1, .next = units};
    if (number >= 0 && is_connected(number))
        unit->is_shared = unit->is_connected = true;
    else if (number >= 0)
        make_private(unit);
    return units = unit;
}

unit_t *find_unit(int32_t number)
{
    unit_t *unit = known_unit(number);
    if (unit != NULL)
        return unit;
    pthread_mutex_lock(&adding);
    if ((unit = known_unit(number)) == NULL)
        unit = add_unit(number);
    pthread_mutex_unlock(&adding);
    if (unit == NULL)
        fail("There is no memory left for unit %d", number);
    return unit;
}

/* The unit on which this copy has the file open, or NULL. */
unit_t *unit_of_file(const char *name, size_t length)
{
    while (length > 0 && name[length - 1] == ' ')
        length--;
    char *path = strndup(name, length);
    struct stat wanted, open;
    unit_t *unit = path != NULL && stat(path, &wanted) == 0 ? units : NULL;
    free(path);
    for (; unit != NULL; unit = unit->next)
        if (unit->is_connected && fstat(REAL(fnum_i4)(&unit->real), &open) == 0 &&
            open.st_dev == wanted.st_dev && open.st_ino == wanted.st_ino)
            break;
    return unit;
}

static bool starts_with(const char *text, size_t length, const char *word)
{
    return length >= strlen(word) && strncasecmp(text, word, strlen(word)) == 0;
}

#define SAYS(statement, flag, field, word) \
    ((statement)->head.flags & (flag) && \
     starts_with((statement)->field, (statement)->field##_length, word))

static void note_new_connection(unit_t *unit, const open_t *statement)
{
    bool is_sequential = !SAYS(statement, OPEN_ACCESS, access, "direct") &&
                         !SAYS(statement, OPEN_ACCESS, access, "stream");
    bool appends = SAYS(statement, OPEN_POSITION, position, "append") ||
                   SAYS(statement, OPEN_ACCESS, access, "append");
    unit->is_formatted = !SAYS(statement, OPEN_FORM, form, "unformatted");
    unit->is_named = statement->file != unit->default_file;
    unit->appends = appends;
    unit->is_asynchronous = statement->head.flags & OPEN_ASYNCHRONOUS;
    unit->may_become_log = is_sequential && statement->head.flags & OPEN_FILE && !unit->is_asynchronous;
    unit->is_log = false;
}

void open_unit(open_t *statement)
{
    statement_t *head = &statement->head;
    if (head->flags & OPEN_NEW_UNIT) {
        REAL(st_open)(head);
        if ((head->flags & OUTCOME) == SUCCEEDED) {
            unit_t *unit = find_unit(*statement->new_unit);
            unit->is_connected = true;
            note_new_connection(unit, statement);
        }
        return;
    }

    unit_t *unit = find_unit(head->unit);
    bool is_scratch = SAYS(statement, OPEN_STATUS, status, "scratch");
    if (unit->is_shared && (head->flags & OPEN_FILE || is_scratch))
        make_private(unit);
    bool only_sets_modes =
        unit->is_connected && (!(head->flags & OPEN_FILE) ||
                               unit_of_file(statement->file, statement->file_length) == unit);
    if (!unit->is_connected && !is_scratch && !(head->flags & OPEN_FILE) && unit->number >= 0) {
        bool may_create = !SAYS(statement, OPEN_STATUS, status, "old") &&
                          !SAYS(statement, OPEN_STATUS, status, "new");
        choose_default_file(unit, may_create);
        head->flags |= OPEN_FILE;
        statement->file = unit->default_file;
        statement->file_length = strlen(unit->default_file);
    }
    head->unit = unit->real;
    REAL(st_open)(head);
    unit->is_connected = is_connected(unit->real);
    if (!only_sets_modes && (head->flags & OUTCOME) == SUCCEEDED)
        note_new_connection(unit, statement);
}

/* Opens fort.N for a unit that has had no OPEN. On failure `message` is padded with blanks. */
bool connect_by_default(unit_t *unit, bool formatted, char *message, size_t length)
{
    if (unit->is_connected || unit->number < 0)
        return true;
    int32_t iostat;
    open_t statement = {.head = {.flags = HAS_IOSTAT | HAS_IOMSG | OPEN_FORM, .unit = unit->real}};
    statement.head.iostat = &iostat;
    statement.head.message = message;
    statement.head.message_length = length;
    statement.form = formatted ? "formatted" : "unformatted";
    statement.form_length = strlen(statement.form);
    open_unit(&statement);
    return unit->is_connected;
}

void close_unit(statement_t *statement)
{
    unit_t *unit = find_unit(statement->unit);
    if (unit->is_shared)
        make_private(unit);
    statement->unit = unit->real;
    REAL(st_close)(statement);
    /* A number from NEWUNIT may be another thread's as soon as it is closed. */
    unit->is_connected &= (statement->flags & OUTCOME) != SUCCEEDED && is_connected(unit->real);
}

/* So that Python, or another program, can read all that a call has written. The buffer of an
 * asynchronous unit belongs to another thread. */
void flush_units(void)
{
    for (unit_t *unit = units; unit != NULL; unit = unit->next) {
        if (unit->needs_flush && unit->is_connected && !unit->is_asynchronous)
            REAL(flush_i4)(&unit->real);
        unit->needs_flush = false;
    }
}

void close_units(void)
{
    for (unit_t *unit; (unit = units) != NULL; free(unit)) {
        int32_t iostat;
        close_t statement = {.head = {.flags = HAS_IOSTAT, .unit = unit->real, .iostat = &iostat}};
        if (unit->is_connected && !unit->is_shared)
            REAL(st_close)(&statement.head);
        if (unit->tape_lock >= 0)
            close(unit->tape_lock);
        units = unit->next;
    }
}
