C     CARDS IN, A TABLE OUT: ARITHMETIC IF, COMPUTED GO TO, HOLLERITH.
      DIMENSION A(3),TITLE(3)                                           STAT0020
      SQ(Y)=Y*Y                                                         STAT0030
      READ(5,10) A,TITLE                                                STAT0040
   10 FORMAT(3F4.1/3A4)                                                 STAT0050
      S=0.                                                              STAT0060
      DO 40 I=1,3                                                       STAT0070
      IF(A(I)-2.) 40,20,20                                              STAT0080
   20 GO TO (40,30,30),I                                                STAT0090
   30 S=S+SQ(A(I))                                                      STAT0100
   40 CONTINUE                                                          STAT0110
      WRITE(6,50) TITLE,SQRT(S),AMAX1(A(1),SNGL(1D0)),FLOAT(IFIX(S))    STAT0120
   50 FORMAT(1H1,3A4//7H NORM =,3F10.4)                                 STAT0130
      STOP 2                                                            STAT0140
      END                                                               STAT0150
