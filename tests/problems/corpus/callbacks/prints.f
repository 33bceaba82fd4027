C     EVERY WAY TO WRITE ON THE PRINTER.
      SUBROUTINE FUNCT(N,X,F,G)
      DIMENSION X(N),G(N)
      F=(X(2)-2.5)**2
      G(2)=2.*(X(2)-2.5)
      PRINT *,F
      PRINT 10,X
      WRITE(6,10) G(2)
      WRITE(*,*) 'LIST',N
      WRITE(6,20,ERR=30) F
      WRITE(6,'(A,$)') ' NO NEW LINE,'
      WRITE(6,'(A)') ' THEN ONE'
      WRITE(0,*) 'ON STANDARD ERROR'
      CALL FLUSH(6)
      CALL FLUSH
      WRITE(6,*)
   10 FORMAT(1H ,2F10.4)
   20 FORMAT(8H0 VALUE=,1PE12.4/1X,5(1H-))
   30 RETURN
      END
