C     LOGS: UNNAMED, NAMED, OVERWRITTEN, APPENDED TO, AND KEPT SHORT.
      SUBROUTINE FUNCT(N,X,F,G)
      DIMENSION X(N),G(N)
      DATA K/0/
      K=K+1
      F=X(2)**2
      IF(K.EQ.1) OPEN(10,FILE='run.log')
      IF(K.EQ.1) OPEN(11,FILE='old.log')
      IF(K.EQ.1) OPEN(14)
      WRITE(9,*) K,F
      WRITE(10,'(I3,F8.2)') K,F
      WRITE(11,*) K
      WRITE(14,*) K
      WRITE(15) K
      OPEN(12,FILE='each.log',ACCESS='APPEND')
      WRITE(12,*) K
      CLOSE(12)
      OPEN(16,FILE='one.txt')
      WRITE(16,*) K
      OPEN(16,FILE='other.txt')
      WRITE(16,*) K
      REWIND 13
      WRITE(13,*) 'THE LAST',K
      END
