C     OPENS FILES ON THE READER'S AND THE PRINTER'S UNITS.
      SUBROUTINE FUNCT(N,X,F,G)
      DIMENSION X(N),G(N)
      DATA K/0/
      K=K+1
      IF(K.EQ.1) OPEN(5,FILE='aim.dat')
      IF(K.EQ.2) OPEN(6,FILE='printer.txt')
      IF(K.EQ.3) CLOSE(6)
      REWIND 5
      READ *,F
      PRINT *,'CALL',K
      END
