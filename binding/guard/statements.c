/* Stands between the model's I/O statements and libgfortran.
 *
 * A statement that fails would end the process from inside the library. So each is given the
 * IOSTAT= and IOMSG= that it lacks, and its outcome is judged once its unit is unlocked.
 */
#include <stdio.h>
#include <string.h>

#include "guard.h"

typedef void action_t(statement_t *statement);
action_t REAL(st_read), REAL(st_read_done), REAL(st_write), REAL(st_write_done);
action_t REAL(st_rewind), REAL(st_backspace), REAL(st_flush), REAL(st_inquire);
action_t REAL(st_wait), REAL(st_wait_async);
void REAL(generate_error)(statement_t *statement, int code, const char *message);

/* A function in an I/O list may start a statement of its own. */
enum { DEEPEST = 32, MESSAGE_LENGTH = 256 };
/* No OPEN ever gives this number, so a READ or WRITE on it fails. */
enum { NO_UNIT = -9 };

typedef struct {
    statement_t *statement;
    int32_t flags, number; /* as the model gave them */
    unit_t *unit;          /* NULL if there is none, or if an outer statement holds it */
    bool is_reading, has_no_file;
    int32_t iostat;
    char message[MESSAGE_LENGTH];
} frame_t;

static _Thread_local frame_t frames[DEEPEST];
static _Thread_local int depth;
static _Thread_local char failure[2 * MESSAGE_LENGTH];

bool is_in_statement(void) { return depth > 0; }

/* A derived type's own I/O procedure is called by the library, which no jump may cross. */
static bool may_call_back(const frame_t *frame)
{
    return frame->flags & (HAS_DEFINED_IO | IS_NAMELIST);
}

static bool is_below_library(void)
{
    for (int k = 0; k < depth; k++)
        if (may_call_back(&frames[k]))
            return true;
    return false;
}

/* Ends each READ and WRITE that is under way, or its unit would stay locked. False if it cannot. */
bool abandon_statements(void)
{
    if (is_below_library())
        return false;
    while (depth > 0) {
        frame_t *frame = &frames[--depth];
        if (frame->is_reading)
            frame->statement->flags |= FAILED; /* so that it waits for no more input */
        (frame->is_reading ? REAL(st_read_done) : REAL(st_write_done))(frame->statement);
        if (frame->unit != NULL)
            REAL(flush_i4)(&frame->unit->real);
    }
    return true;
}

/* The statement's unit, unless it is a child of a statement that has the unit already. */
static unit_t *free_unit_of(statement_t *statement)
{
    unit_t *unit = find_unit(statement->unit);
    statement->unit = unit->real;
    for (int k = 0; k < depth; k++) {
        if (frames[k].unit != unit)
            continue;
        if (may_call_back(&frames[k]))
            return NULL;
        fail("At line %d of file %s: unit %d is in use by the statement at line %d, which called "
             "this function. Call the function before that statement",
             statement->line, statement->source, unit->number, frames[k].statement->line);
    }
    if (unit->is_shared)
        before_shared_output();
    return unit;
}

static frame_t *begin(statement_t *statement, bool has_unit)
{
    if (depth == DEEPEST)
        fail("At line %d of file %s: I/O statements are nested more than %d deep", statement->line,
             statement->source, DEEPEST);
    frame_t *frame = &frames[depth];
    frame->statement = statement;
    frame->flags = statement->flags;
    frame->number = statement->unit;
    frame->unit = has_unit ? free_unit_of(statement) : NULL;
    frame->is_reading = frame->has_no_file = false;
    depth++;
    if (!(statement->flags & HAS_IOSTAT))
        statement->iostat = &frame->iostat;
    if (!(statement->flags & HAS_IOMSG)) {
        statement->message = frame->message;
        statement->message_length = sizeof frame->message;
    }
    statement->flags |= HAS_IOSTAT | HAS_IOMSG;
    return frame;
}

/* Whether a plain program would have ended here. */
static bool is_fatal(const frame_t *frame)
{
    static const int32_t label_for[] = {
        [FAILED] = HAS_ERR, [AT_END_OF_FILE] = HAS_END, [AT_END_OF_RECORD] = HAS_EOR};
    int32_t outcome = frame->statement->flags & OUTCOME;
    return outcome != SUCCEEDED && !(frame->flags & (HAS_IOSTAT | label_for[outcome]));
}

/* A failure below the library waits until the outer statement ends. */
static void end(statement_t *statement)
{
    const frame_t *frame = &frames[--depth];
    if (is_fatal(frame) && !*failure) {
        int length = (int)statement->message_length;
        while (length > 0 && statement->message[length - 1] == ' ')
            length--;
        char unit[32] = "";
        if (frame->unit != NULL)
            snprintf(unit, sizeof unit, " (unit %d)", frame->unit->number);
        snprintf(failure, sizeof failure, "At line %d of file %s%s: %.*s", statement->line,
                 statement->source, unit, length, statement->message);
    }
    if (*failure && !is_below_library())
        fail("%s", failure);
}

/* The library would name the file after the real unit number, so it is opened here. */
static void start_by_default(frame_t *frame, bool formatted, action_t *start)
{
    statement_t *statement = frame->statement;
    char reason[MESSAGE_LENGTH];
    if (connect_by_default(frame->unit, formatted, reason, sizeof reason))
        return;
    statement->unit = NO_UNIT;
    start(statement);
    memset(statement->message, ' ', statement->message_length);
    memcpy(statement->message, reason,
           statement->message_length < sizeof reason ? statement->message_length : sizeof reason);
    frame->has_no_file = true;
}

static void begin_transfer(statement_t *statement, bool is_reading)
{
    action_t *start = is_reading ? REAL(st_read) : REAL(st_write);
    bool formatted = statement->flags & (IS_LIST | HAS_FORMAT | IS_NAMELIST);
    frame_t *frame = begin(statement, !(statement->flags & IS_INTERNAL));
    frame->is_reading = is_reading;
    unit_t *unit = frame->unit;
    if (unit != NULL) {
        start_by_default(frame, formatted, start);
        if (unit->may_become_log && !is_reading && formatted == unit->is_formatted)
            start_log(unit);
        unit->may_become_log = false;
        unit->needs_flush = true;
    }
    if (!frame->has_no_file)
        start(statement);
}

void WRAPPER(st_read)(statement_t *statement) { begin_transfer(statement, true); }
void WRAPPER(st_write)(statement_t *statement) { begin_transfer(statement, false); }

void WRAPPER(st_read_done)(statement_t *statement)
{
    REAL(st_read_done)(statement);
    end(statement);
}

void WRAPPER(st_write_done)(statement_t *statement)
{
    /* The two differ only in that the end of a WRITE, even of one that failed, cuts off the file. */
    (is_fatal(&frames[depth - 1]) ? REAL(st_read_done) : REAL(st_write_done))(statement);
    /* Where others write too, each statement's lines go out whole and at once. */
    const unit_t *unit = frames[depth - 1].unit;
    if (unit != NULL && (unit->is_shared || unit->is_log))
        REAL(flush_i4)(&unit->real);
    end(statement);
}

void WRAPPER(st_endfile)(statement_t *statement)
{
    frame_t *frame = begin(statement, true);
    if (frame->unit != NULL)
        start_by_default(frame, true, REAL(st_endfile));
    if (!frame->has_no_file)
        REAL(st_endfile)(statement);
    end(statement);
}

void WRAPPER(st_open)(open_t *statement)
{
    begin(&statement->head, !(statement->head.flags & OPEN_NEW_UNIT));
    open_unit(statement);
    end(&statement->head);
}

/* Another copy may have the file open, which is nothing to this one. */
static void inquire_by_file(inquire_t *statement)
{
    int32_t *flags = &statement->head.flags;
    const unit_t *own = unit_of_file(statement->file, statement->file_length);
    if (own != NULL) {
        *flags &= ~INQUIRE_FILE;
        statement->head.unit = own->real;
    }
    REAL(st_inquire)(&statement->head);
    if (*flags & INQUIRE_OPENED)
        *statement->opened = own != NULL;
    if (*flags & INQUIRE_NUMBER)
        *statement->number = own != NULL ? own->number : -1;
}

void WRAPPER(st_inquire)(inquire_t *statement)
{
    bool by_file = statement->head.flags & INQUIRE_FILE;
    const frame_t *frame = begin(&statement->head, !by_file);
    if (by_file) {
        inquire_by_file(statement);
    } else if (frame->number == INTERNAL_UNIT || frame->number == WIDE_INTERNAL_UNIT) {
        /* The library reports this too, but given an IOSTAT it goes on, and crashes. */
        REAL(generate_error)(&statement->head, INQUIRY_OF_INTERNAL_UNIT,
                             "Inquire statement identifies an internal file");
    } else {
        REAL(st_inquire)(&statement->head);
        if (statement->head.flags & INQUIRE_NUMBER && *statement->number == statement->head.unit)
            *statement->number = frame->number;
    }
    end(&statement->head);
}

#define SIMPLE_STATEMENT(name, action) \
    void WRAPPER(name)(statement_t *statement) \
    { \
        begin(statement, true); \
        action(statement); \
        end(statement); \
    }

SIMPLE_STATEMENT(st_close, close_unit)
SIMPLE_STATEMENT(st_rewind, REAL(st_rewind))
SIMPLE_STATEMENT(st_backspace, REAL(st_backspace))
SIMPLE_STATEMENT(st_flush, REAL(st_flush))
SIMPLE_STATEMENT(st_wait, REAL(st_wait))
SIMPLE_STATEMENT(st_wait_async, REAL(st_wait_async))

/* Compiled code calls this before a statement whose unit number needs more than 32 bits. */
void WRAPPER(generate_error)(statement_t *statement, int code, const char *message)
{
    if (!(statement->flags & (HAS_IOSTAT | HAS_ERR)))
        fail("At line %d of file %s: %s", statement->line, statement->source, message);
    REAL(generate_error)(statement, code, message);
}
