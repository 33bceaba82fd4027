"""Each form of CDC Fortran IV, with a result that is known by hand."""

import re
import shlex
import subprocess
import time

import pytest
from decks import cards

# Each has its statements, what it prints, and any cards that it reads.
SYNTAX = {
    "asterisks": (
        "PRINT 1,2,3\n1 FORMAT(* IT'S $5; A/B!*I2,* 3HAB**C*2X*(*I1*)*)",
        "IT'S $5; A/B! 2 3HABC (3)",
    ),
    "asterisks over two cards": (f"PRINT 1\n1 FORMAT({'*AB':>59}\n+ CD*)", "ABCD"),
    "a last asterisk left out": ("PRINT 1\n1 FORMAT(* OPEN)", "OPEN"),
    "stray commas": ("PRINT 1,1,2,3.\n1 FORMAT(,I2,,X,I2/,F3,)", "1 2 3."),
    "dollars": (
        "K=0$DO 1 I=1,3 $ L=1H$\n1 K=K+I $ K=K*10 $\nIF(K.LT.0) K=1 $ PRINT 2,K,L\n"
        "2 FORMAT(* *I3,A1)",
        "60$",
    ),
    "multiple assignment": (
        "DIMENSION A(3)\nX=I=Y=2.75\nA(J)=J=3\nB=K=4HTEXT\nPRINT 1,X,I,Y,A,B,K\n"
        "1 FORMAT(F4.1,I2,F5.2,3F3.0,2A5)",
        "2.0 2 2.75 0. 0. 3.TEXT TEXT",
    ),
    "a loop that ends in one": (
        "DO 1 I=1,2\nDO 1 J=1,3\nIF(J.EQ.2) GO TO 1\nN=N+10\n1 IF(J.GT.1) K=L=L+1\nPRINT *,N,K,L",
        "40 4 4",
    ),
    "a loop that ends in a name like END": (
        "DIMENSION ENDS(2),K(2)\nDO 1 I=1,2\n1 K(I)=ENDS(I)=2.\nPRINT *,K",
        "2 2",
    ),
    "two branches": (
        "IF(1.GT.2) 9,1\n1 IF(-.5) 2,9\n2 IF(0) 9,3\n3 IF(.T.) IF(2.GT.1) 4,9\n9 STOP 9\n"
        "4 PRINT *,4",
        "4",
    ),
    "short operators": (
        "LOGICAL A,O\nI=1\nN=1\nA=.T.\nO=I.EQ.N.AND.A.A..N..F.\nPRINT *,O,A.O..F.,N.EQ.2.O..F.",
        "T T F",
    ),
    **{
        test: (
            f"1 READ(5,3) X\n{test} 4,2\n2 S=S+X\nGO TO 1\n3 FORMAT(F3.0)\n4 PRINT *,INT(S)",
            "7",
            " 3.\r\n 4.",
        )
        for test in ("IF(EOF(5))", "IF(EOF,5)", "IF(ENDFILE 5)")
    },
    "files of one input": (
        "DO 3 I=1,3\nN=0\n1 READ *,K\nIF(EOF(5).NE.0) GO TO 3\nN=N+K\nGO TO 1\n"
        "3 PRINT *,N,INT(EOF(5))",
        "3 0 0 0 0 0",
        "1\n2\n",
    ),
    "ends that are punched": (
        "DO 3 I=1,3\nN=0\n1 READ 2,K\n2 FORMAT(I1)\nIF(EOF(5LINPUT)) 3,4\n4 N=N+K\nGO TO 1\n"
        "3 PRINT *,N",
        "3 4 0",
        "1\n2\n7/8/9\n4\n",
    ),
    "a free list meets such an end": (
        "1 READ(5,*,END=2) I,J\nN=M=N+I*J\nGO TO 1\n2 READ(5,3,END=4) K\nGO TO 2\n3 FORMAT(I1)\n"
        "4 PRINT *,N,K",
        "14 5",
        "1 2\n3\n4\n7/8/9\n5\n7/8/9\n6\n",
    ),
    "a long free list, and one with ERR": (
        "DIMENSION A(300)\nA(300)=B=7.\nWRITE(1,*) A\nA(300)=0.\nREWIND 1\nREAD(1,*,END=9) A\n"
        "READ(5,*,END=9,ERR=1) K\n9 STOP 9\n1 READ(5,*,IOSTAT=K) L\nPRINT *,INT(A(300)),K",
        "7 -1",
        "X\n7/8/9\n",
    ),
    "a free list that sets its own subscript": (
        "DIMENSION M(4)\nN=I=1\nREAD(5,*,END=1) M(N),N,I\nREAD(5,*,END=1) (M(J),J=2,N),N,I\n"
        "1 PRINT *,M,N,I",
        "5 7 0 0 3 8",
        "5 2\n6\n7 3\n8\n",
    ),
    "the end of a tape": (
        "WRITE(1) 5\nWRITE(1) 6\nREWIND 1\n1 READ(1) K\nIF(EOF,1) 3,2\n2 N=N+K\nGO TO 1\n"
        "3 PRINT *,N",
        "11",
    ),
    "END and ERR": (
        "READ(5,1,ERR=2) A,K\nSTOP 1\n2 READ(5,1,END=3) A\nSTOP 2\n3 PRINT 1,A\n1 FORMAT(A10,I2)",
        "WORD",
        "WORD      XY\n",
    ),
    "octal": ("DATA K/777B/\nPRINT *,K,17B+1,40000000000B,O0000010,-7B", "511 16 4294967296 8 -7"),
    "a REAL in octal": (
        "DATA ONE/17204000000000000000B/\nHALF=17174000000000000000B\nPRINT 1,ONE,HALF\n"
        "1 FORMAT(2F4.1)",
        "1.0 0.5",
    ),
    "masks": (
        "I=12\n"
        "PRINT *,I.AND.10,I.OR.3,.NOT.I.AND.17B,.NOT.5,-1.AND.7B,XOR(I,5),AND(I,7,6),COMPL(0)+0",
        "8 15 3 -5 6 9 4 0",
    ),
    "shifts": (
        "K=SHIFT(1,59)\nM=MASK(60)\nPRINT *,SHIFT(K,1),SHIFT(20B,-2),SHIFT(5,60),M.AND.77B\n"
        "PRINT 1,SHIFT(K,-2),MASK(6),.NOT.0,-1\n1 FORMAT(1X,O20)",
        "1 4 5 63 70000000000000000000 77000000000000000000 77777777777777777777 "
        "77777777777777777776",
    ),
    "display code": (
        "PRINT 1,3HAB1,3LAB1,3RAB1,1H ,\n1 FORMAT(1X,O20)",
        "01023455555555555555 01023400000000000000 00000000000000010234 55555555555555555555",
    ),
    "letters by masks": (
        "X=10HABCDEFGHIJ\nK=SHIFT(X,18).AND.77B\n"
        "Y=(X.AND.MASK(12)).OR.(SHIFT(X,6).AND..NOT.MASK(12))\n"
        "PRINT 1,K,K,Y,K.EQ.1RC\n1 FORMAT(I2,R1,1X,A10,L2)",
        "3C ABDEFGHIJA T",
    ),
    "text is read, compared and copied": (
        "DIMENSION T(2),KT(2)\nEQUIVALENCE (T,KT)\nREAL NAME\nDATA NAME/8HMINIMIZE/\nREAD 1,T,K\n"
        "U=T(2)\nPRINT 2,U,KT(1),T(1).EQ.NAME,KT(2).EQ.10H THE WEIGH,K-1RT,T(1).NE.\"MINIMIZE\"\n"
        "1 FORMAT(2A10,R1)\n2 FORMAT(A10,A4,2L2,I2,L2)",
        "THE WEIGHMINI T T 0 F",
        "Minimize   the weight\n",
    ),
    "text in a REAL has its order": (
        "C=1H7\nPRINT *,C.GE.1H5.AND.C.LE.1H9,C.LT.1H6",
        "T F",
    ),
    "eight letters among numbers": (
        "PROGRAM P(INPUT,OUTPUT)\nCOMPLEX Z\nDOUBLE PRECISION D\nREAD 1,Z,(D,I=1,2),N,KEY\n"
        "PRINT 2,KEY\n1 FORMAT(2(2F1.0),I1,A8)\n2 FORMAT(A4,I1)",
        "MINI",
        "12345MINIMIZE\n",
    ),
    "a colon, and a wide exponent": (
        "DIMENSION T(2)\nDECODE(12,1,12HRUN NO 12:GO) T\nPRINT 1,T,1.5\n1 FORMAT(A10,A2,E11.2E3)",
        "RUN NO 12:GO 0.15E+001",
    ),
    "wide and narrow fields": (
        "READ 1,I,J,K\nPRINT 2,I,J,K,K\n1 FORMAT(A12,A2,O3)\n2 FORMAT(*[*,A12,A3,I4,O5,1H])",
        "[ CDEFGHIJKLMN 6300077]",
        "ABCDEFGHIJKLMN 77\n",
    ),
    "text as an argument": (
        "CALL S(15HFIFTEEN LETTERS,3HONE)\nEND\nSUBROUTINE S(T,W)\nDIMENSION T(3)\n"
        "PRINT 1,W,T(1),T(2),T(3).EQ.0\n1 FORMAT(A4,2A10,L1)",
        "ONE FIFTEEN LETTERS T",
    ),
    "CHARACTER in a narrower field": (
        "PROGRAM P(OUTPUT)\nCHARACTER*6 S\nS='ABCDEF'\nK=5HHELLO\nPRINT 1,K,S\n1 FORMAT(1X,A10,A3)",
        "HELLO ABC",
    ),
    "a title that is read into a FORMAT": (
        "READ 1,K\nPRINT 1,K+1\n1 FORMAT(6H      ,I2)",
        "It's * 8",
        "It's * 7\n",
    ),
    "a format in words": (
        "DIMENSION F(3),G(2)\nDATA G/17H(*A)*I2,2(1X,A2))/\nREAD 1,F\n1 FORMAT(3A10)\n"
        "PRINT F,1.5,2.5\n"
        "WRITE(6,G) 1,2HXY,2HZW,2HUV",
        "SPLIT OVER WORDS 1.5 SPLIT OVER WORDS 2.5 A) 1 XY ZW UV",
        "(17H SPLIT OVER WORDS,F4.1)\n",
    ),
    "numbers beside text": (
        "COMPLEX Z\nLOGICAL L\nDIMENSION A(3)\nREAD 1,W,N,(A(I),I=1,N),Z,L\n"
        "PRINT 2,W,(A(I),I=1,N),Z,L\n"
        "1 FORMAT(A2,I1,2F3.1/2E4.0,L1)\n2 FORMAT(A2,* *,1P2E8.1,T25,0P2F4.0,L2)",
        "OK 1.2E+00 3.5E+00 10. -2. T",
        "OK2 123.5\n1.E1 -2.T\n",
    ),
    "ENCODE and DECODE": (
        "DIMENSION B(4)\nENCODE(13,1,B) 12,3.5,4HNEXT\n1 FORMAT(*N=*I3,F8.2/A4)\n"
        "DECODE(13,2,B) K,X\n"
        "2 FORMAT(2X,I3,F8.0)\nPRINT 3,B,K,X\n3 FORMAT(4A10,I3,F4.1)",
        "N= 12 3.50 NEXT 12 3.5",
    ),
    "ENTRY": (
        "REAL NEG\nA=3.\nCALL TWICE(A)\nPRINT *,INT(A),INT(NEG(A))\nEND\nSUBROUTINE HALF(X)\n"
        "X=X/2.\n"
        "RETURN\nENTRY TWICE\nX=Y=X*2.\nEND\nFUNCTION F(X)\nF=X\nRETURN\nENTRY NEG\nF=-X",
        "6 -6",
    ),
    "RETURNS": (
        "CALL S(2),RETURNS(1,2)\nSTOP 1\n1 STOP 2\n2 CALL T,RETURNS(3)\nSTOP 3\n3 PRINT *,3\nEND\n"
        "SUBROUTINE S(K),RETURNS(A,B)\nIF(K.EQ.2) RETURN B\nRETURN A\nEND\n"
        "SUBROUTINE T,RETURNS(R)\nRETURN R",
        "3",
    ),
    "PUNCH": (
        "PROGRAM P(OUTPUT,PUNCH,TAPE8=PUNCH)\nPUNCH 1,42\nREWIND 8\nREAD(8,1) K\nPRINT 1,K\n"
        "1 FORMAT(I3)",
        "42",
    ),
    "NAMELIST": (
        "DIMENSION A(3)\nNAMELIST/IN/A,N\n1 READ(5,IN)\nIF(EOF(5)) 3,2\n2 PRINT *,N,INT(A)\n"
        "GO TO 1\n"
        "3 CALL IN\nEND\nSUBROUTINE IN",
        "1 2 2 5 7 2 2 5",
        " $OTHER N=9 $\n $IN A=2*2.,\n 5., N=1$ REMARK\n $in n=7, $END\n",
    ),
    "NAMELIST alone": (
        "PROGRAM P(INPUT,OUTPUT)\nNAMELIST/IN/N\nREAD IN\nPRINT *,N",
        "2",
        " $IN N=2. $\n",
    ),
    "an ENTRY has its function's type": (
        "COMPLEX G\nPRINT *,INT(AIMAG(G(2.)))\nEND\nCOMPLEX FUNCTION F(X)\nENTRY G\nF=CMPLX(X,7.)",
        "7",
    ),
    "overlays with blocks of their own": (
        "OVERLAY(F,0,0)\nPROGRAM K(OUTPUT)\nCALL OVERLAY(1LF,1,0)\nCALL OVERLAY(1LF,2,0)"
        "\nEND\nOVERLAY(F,1,0)\nPROGRAM P1\nCOMMON/B/K\nDATA K/1/\nPRINT *,K"
        "\nEND\nOVERLAY(F,2,0)\nPROGRAM P2\nCOMMON/B/K\nDATA K/2/\nPRINT *,K",
        "1 2",
    ),
    "units of the PROGRAM card": (
        "PROGRAM P(INPUT=201,OUTPUT,TAPE1=INPUT,TAPE2=OUTPUT,TAPE6,\n+ TAPE9=TAPE6)\nL=2\n"
        "READ(1,*) K\n"
        "WRITE(6,*) K+1\nREWIND 9\nREAD(9,*) J\nWRITE(L,*) K,J\nPRINT *,J",
        "4 5 5",
        "4\n",
    ),
    "an array for its first element": (
        "DIMENSION A(2),K(2,2)\nDATA A/4.,1./,K/2,0,0,0/\nB=A\nIF(A.GT.3.) PRINT *,INT(B)\n"
        "C=SQRT(A)+A(K)\nPRINT *,INT(C)",
        "4 3",
    ),
    "too few subscripts": (
        "DIMENSION K(2,3)\nEQUIVALENCE (K(6),L)\nDO 1 I=1,6\n1 K(I)=I\nPRINT *,K(1,2),L",
        "3 6",
    ),
    "brackets in a list": (
        "DIMENSION K(2)\nREAD *,((K(I),I=1,2)),(N)\nPRINT 1,(N,N),((K(I),I),I=1,2),\n1 FORMAT(6I2)",
        "9 9 7 1 8 2",
        "7 8 9\n",
    ),
    "names of COMMON": (
        "COMMON/1/I/S/J\nI=1\nJ=2\nCALL S\nEND\nSUBROUTINE S\nCOMMON/S/L/1/K\nPRINT *,K,L",
        "1 2",
    ),
    "a dummy named like an array": (
        "INTEGER X(2)\nK(X)=X*X\nX(2)=3\nPRINT *,K(X(2))",
        "9",
    ),
    "declarations": (
        "DOUBLE D,F\nTYPE INTEGER A\nDIMENSION K(2)\nCOMMON K(2)\nLEVEL 2,K\nA=F(D)\n"
        "PRINT *,A,SIZE(K)\nEND\n"
        "DOUBLE FUNCTION F(D)\nDOUBLE D\nF=7.9",
        "7 2",
    ),
    "DATA": (
        "DIMENSION A(3),K(2,2),L(4),M(3),N(4)\nDATA A/\"QUOTED TEXT\",'TOO'/,K/1,2,3/,M(1)/4,5,6/\n"
        "DATA (X=2.),((L(I),I=1,4)=2(1,2))\nDATA N/2*(7,8)/\nPRINT 1,A,K,INT(X),L,M,N\n"
        "1 FORMAT(3A10,16I1)",
        "QUOTED TEXT TOO 1230212124567878",
    ),
    "DATA for one block in two routines": (
        "PROGRAM P(OUTPUT)\nCOMMON/B/I,X,K(2)\nDATA I/1/,K/3,9/\nPRINT *,I,INT(X),K\nEND\n"
        "SUBROUTINE S\n"
        "COMMON/B/I,X,J,L\nDATA X/2./,L/4/",
        "1 2 3 4",
    ),
    "a function named like an intrinsic": (
        "I=J=TAN(2.)\nPRINT *,I,INT(SHIFT(3.))\nEND\nFUNCTION TAN(X)\nTAN=X*5\nEND\n"
        "FUNCTION SHIFT(X)\nSHIFT=X+1",
        "10 4",
    ),
    "an index that is changed": (
        "DO 1 I=1,9\nN=N+I\n1 IF(I.EQ.2) I=7\nPRINT *,N",
        "20",
    ),
    "wide integers": (
        "N=10000000000\nI=3\nX=N\nPRINT *,N,I*2**35,IFIX(1.E12),MAX1(X,1.),MAX0(N,1),65536*65536,"
        "(1+1)**32",
        f"{10**10} {3 * 2**35} {10**12} {10**10} {10**10} {2**32} {2**32}",
    ),
    "BUFFER": (
        "DIMENSION K(5),L(5)\nDATA K/1,2,3,4,5/\nBUFFER OUT(1,1)(K(2),K(4))\n"
        "BUFFER OUT(1,1)(K,K(5))\nREWIND 1\n"
        "1 BUFFER IN(1,1)(L(1),L(4))\nIF(UNIT(1)) 2,3,3\n2 PRINT *,LENGTH(1),L(3)\n"
        "IF(UNIT,1) 9,1,9,9\n9 STOP 9\n"
        "3 PRINT *,L(5)",
        "3 4 4 3 0",
    ),
    "OVERLAY": (
        "OVERLAY(F,0,0)\nPROGRAM P(OUTPUT)\nCOMMON N\nDO 1 I=1,2\n1 CALL OVERLAY(1LF,I,0)\n"
        "PRINT *,N\nEND\n"
        "OVERLAY(F,1,0)\nPROGRAM A\nCOMMON N\nN=K(1)\nEND\nFUNCTION K(I)\nK=I\nEND\n"
        "OVERLAY(F,2,0)\nPROGRAM B\nCOMMON N\nN=N+K(1)\nRETURN\nEND\nFUNCTION K(I)\nK=20*I",
        "21",
    ),
    "the tapes of Fortran II": (
        "READ INPUT TAPE 5,1,K\nWRITE TAPE 2,K\nREWIND 2\nREAD TAPE 2,L\n"
        "WRITE OUTPUT TAPE 6,1,L\n1 FORMAT(I2)",
        "12",
        "12\n",
    ),
    "RANF": (
        "X=RANF(0)\nCALL RANGET(S)\nY=RANF(X)\nCALL RANSET(S)\n"
        "PRINT *,INT(X*2.**48),Y.EQ.RANF(0.),Y.NE.X",
        f"{0o1274321477413155 * 44485709377909 % 2**48} T T",
    ),
    "LOCF and MOVLEV": (
        "COMMON A(3),K(4)\nK(2)=7\nA(LOCF(K(3))-LOCF(A)+1)=0\nCALL MOVLEV(K(2),K(4),1)\n"
        "PRINT *,LOCF(K)-LOCF(A(1)),K(4)",
        "3 7",
    ),
    "mass storage": (
        "DIMENSION INDEX(4),NAMES(5),K(3)\nDATA K/1,2,3/\nCALL OPENMS(3,INDEX,4,0)\n"
        "CALL OPENMS(4,NAMES,5,1)\n"
        "CALL WRITMS(3,K,2,2)\nCALL WRITMS(3,K(3),1,1)\nCALL WRITMS(3,K,3,2,-1)\n"
        "CALL WRITMS(4,K(2),1,3HTWO)\n"
        "CALL READMS(3,I,1,1)\nCALL READMS(4,J,1,3HTWO)\nK(3)=0\nCALL READMS(3,K,3,2)\n"
        "CALL CLOSMS(3)\nPRINT *,I,J,K",
        "3 2 1 2 3",
    ),
    "switches, lights and LEGVAR": (
        "CALL SSWTCH(1,I)\nCALL SLITE(2)\nCALL SLITET(2,J)\nCALL SLITET(2,K)\n"
        "PRINT *,I,J,K,LEGVAR(1.),LEGVAR(1./Z),LEGVAR(Z/Z)",
        "2 1 2 0 1 -1",
    ),
}  # fmt: skip
EVERY_FORM = pytest.mark.parametrize("form", SYNTAX.values(), ids=SYNTAX)


def deck_of(statements):
    lines = cards(f"{statements}\nEND").splitlines()
    return "".join(f"{line[:72]}\n" + f"     +{line[72:]}\n" * (len(line) > 72) for line in lines)


def words(text):
    return " ".join(text.split())


@EVERY_FORM
def test_a_form_is_seen_and_translated(cli, write, form):
    statements, printed, *given = form
    done = cli("run", write("d.f", deck_of(statements)), input="".join(given))
    assert words(done.stdout) == printed
    assert re.match(r"disopt-legacy: \S*d\.f:\d+: .* shows CDC Fortran IV", done.stderr)


@EVERY_FORM
def test_it_is_converted_for_plain_gfortran(cli, write, tmp_path, form):
    statements, printed, *given = form
    notes = cli("convert", write("d.f", deck_of(statements)), "-o", "new.f").stderr
    flags = shlex.split("".join(re.findall(r"Build the converted program with (.*)\.", notes)))
    assert set(flags) <= {"-std=legacy"}
    subprocess.run(["gfortran", "-w", *flags, "new.f"], cwd=tmp_path, check=True)
    done = subprocess.run(
        ["./a.out"], cwd=tmp_path, input="".join(given), capture_output=True, text=True, check=True
    )
    assert words(done.stdout) == printed


def test_a_function_of_the_library_may_be_external(deck):
    text = "PROGRAM P(OUTPUT)\nEXTERNAL SQRT\nPRINT *,INT(AT(SQRT))\nEND\n"
    text += "FUNCTION AT(F)\nAT=F(4.)\nEND"
    assert deck(text)[:2] == (0, ["2"])


def test_the_clocks(cli, write):
    text = "CALL DATE(D)\nCALL SECOND(S)\nT=TIME(U)\nCALL REMARK(13HIN THE DAYLOG)\n"
    text += "PRINT 1,D,U,JDATE(0),T.EQ.U,SECOND(0).GE.S,S.GT.0\n1 FORMAT(2A10,1X,R5,3L2)"
    days = [time.strftime("%y/%m/%d.%y%j")]
    done = cli("run", write("d.f", deck_of(text)))
    days += [time.strftime("%y/%m/%d.%y%j")]
    day, clock, julian, *truths = done.stdout.split()
    assert day + julian in days
    assert re.fullmatch(r"[0-2]\d\.[0-5]\d\.[0-6]\d\.", clock)
    assert truths == ["T"] * 3
    assert "IN THE DAYLOG\n" in done.stderr


TWO_MEANINGS = {
    "an array is assigned": ("DIMENSION K(2)\nK=9\nPRINT *,K", 3, "9 9", "9 0"),
    "an array in a list": ("DIMENSION K(2)\nPRINT *,K+1", 3, "1 1", "1"),
    "no trips": ("N=0\nDO 1 I=1,N\n1 K=K+1\nPRINT *,K,(7,I=1,N)", 3, "0", "1 7"),
    "no trips in a list": ("N=0\nPRINT *,N,(7,I=1,N)", 3, "0", "0 7"),
    "a variable named MAX": ("MAX=0\nDO 1 I=1,MAX\n1 K=K+1\nPRINT *,K", 3, "0", "1"),
    "blanks": ("READ 1,N,X\n1 FORMAT(I5,E7.0)\nPRINT *,N,INT(X)", 2, "3 15", "300 15000000000"),
}


@pytest.mark.parametrize("other_form", ["", "\nI=J=0"])
@pytest.mark.parametrize("form", TWO_MEANINGS.values(), ids=TWO_MEANINGS)
def test_a_form_with_two_meanings_needs_the_flag(cli, write, form, other_form):
    statements, line, standard, cdc = form
    deck = write("d.f", deck_of(f"PROGRAM P(INPUT,OUTPUT)\n{statements}{other_form}"))
    done = cli("run", deck, input="  3   1.5E1\n")
    assert words(done.stdout) == standard
    assert re.search(rf"d\.f:{line}: .* give --dialect cdc", done.stderr)
    done = cli("run", deck, "--dialect", "cdc", input="  3   1.5E1\n")
    assert (words(done.stdout), done.stderr) == (cdc, "")
