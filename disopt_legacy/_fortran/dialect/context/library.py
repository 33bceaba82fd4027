"""The routines that the CDC's compiler and its library knew by name."""

from typing import NamedTuple

WORD = "WORD"  # the type of a mask or of text, which is never converted

_REAL = "ABS AINT AMOD AMAX1 AMIN1 SIGN DIM SQRT EXP ALOG ALOG10 SIN COS TAN ASIN ACOS ATAN ATAN2"
_REAL += " SINH COSH TANH SIND COSD TAND ERF ERFC AMAX0 AMIN0 FLOAT SNGL REAL AIMAG CABS"
_INTEGER = "IABS INT IDINT IFIX NINT MOD MAX0 MIN0 MAX1 MIN1 ISIGN IDIM"
_DOUBLE = "DABS DMAX1 DMIN1 DSIGN DBLE DMOD DSQRT DEXP DLOG DLOG10 DSIN DCOS DTAN DATAN DATAN2"
_COMPLEX = "CMPLX CONJG CSQRT CEXP CLOG CSIN CCOS"
# The types of the results that gfortran has too. Each takes and gives single numbers.
INTRINSICS = {
    **dict.fromkeys(_REAL.split(), "REAL"),
    **dict.fromkeys(_INTEGER.split(), "INTEGER"),
    **dict.fromkeys(_DOUBLE.split(), "DOUBLE"),
    **dict.fromkeys(_COMPLEX.split(), "COMPLEX"),
}
# Since Fortran 77 these have the type of their argument.
GENERIC = {"ABS", "MOD", "SIGN", "DIM", "MAX", "MIN", "SQRT", "EXP", "LOG", "LOG10", "SIN", "COS"}
# gfortran has subroutines of these names that do something else.
NAMESAKES = {"SYSTEM", "LINK", "UNLINK", "RENAME", "FREE", "KILL", "SIGNAL", "ALARM", "SLEEP"}


class Routine(NamedTuple):
    """One of runtime/."""

    name: str
    result: str  # empty for a subroutine
    # A letter for each argument that is passed on: w for a word, u for a unit, r for a REAL, v for
    # a variable of any type, t for text, and s for a variable that may get the result too.
    arguments: str
    least: int = 0  # arguments that the caller must give


ROUTINES = {
    "SHIFT": Routine("CDC_SHIFT", WORD, "ww", 2),
    "MASK": Routine("CDC_MASK", WORD, "w", 1),
    "COMPL": Routine("CDC_COMPL", WORD, "w", 1),
    "EOF": Routine("CDC_EOF", "REAL", "u", 1),
    "UNIT": Routine("CDC_UNIT_STATE", "REAL", "u", 1),
    "LENGTH": Routine("CDC_LENGTH", "INTEGER", "u", 1),
    "SECOND": Routine("CDC_SECOND", "REAL", "s"),
    "DATE": Routine("CDC_DATE", WORD, "s"),
    "JDATE": Routine("CDC_JDATE", WORD, "s"),
    "TIME": Routine("CDC_TIME", WORD, "s"),
    "CLOCK": Routine("CDC_TIME", WORD, "s"),
    "RANF": Routine("CDC_RANF", "REAL", ""),
    "LOCF": Routine("CDC_LOCF", "INTEGER", "v", 1),
    "LEGVAR": Routine("CDC_LEGVAR", "INTEGER", "r", 1),
    "RANSET": Routine("CDC_RANSET", "", "v", 1),
    "RANGET": Routine("CDC_RANGET", "", "v", 1),
    "MOVLEV": Routine("CDC_MOVLEV", "", "vvw", 3),
    "REMARK": Routine("CDC_REMARK", "", "t", 1),
    "DISPLA": Routine("CDC_DISPLA", "", "tv", 2),
    "SLITE": Routine("CDC_SLITE", "", "w", 1),
    "SLITET": Routine("CDC_SLITET", "", "ww", 2),
    "OPENMS": Routine("CDC_OPENMS", "", "uvww", 4),
    "STINDX": Routine("CDC_STINDX", "", "uvww", 3),
    "READMS": Routine("CDC_READMS", "", "uvww", 4),
    "WRITMS": Routine("CDC_WRITMS", "", "uvww", 4),
}
WITH_A_PLACE = ("READMS", "WRITMS")
# They tuned what no longer needs it. Without ERRSET, bad data stop the program.
IDLE = {"CLOSMS", "FTNBIN", "CONNEC", "DISCON", "ERRSET"}
NAMES = {*ROUTINES, *IDLE, "SSWTCH"}
