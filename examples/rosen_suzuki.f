      PROGRAM ROSEN(INPUT,OUTPUT,TAPE5=INPUT,TAPE6=OUTPUT)              ROS00010
C                                                                       ROS00020
C     TABLE 2 OF BANDLER AND CHEN - THE ROSEN-SUZUKI FUNCTION BY EACH   ROS00030
C     OF THE FIVE ALGORITHMS. WRITTEN IN THE STYLE OF A CDC 6400 DECK.  ROS00040
C                                                                       ROS00050
C     RUN IT WITH     disopt-legacy run rosen_suzuki.f                  ROS00060
C                                                                       ROS00070
      EXTERNAL FUNCT,CONST                                              ROS00080
      DIMENSION X(4),EPS(4),IOPT(20),PAR(10),C(3),XSOL(4),INFO(10)      ROS00090
      DIMENSION P(3,5),NP(5),STEP(1),NSET(1),SETS(1)                    ROS00100
      DATA P/1.E5,0.,0., 10.,1.E3,1.E5, 4.,0.,0., 100.,0.,0.,           ROS00110
     1       1.5,0.,0./                                                 ROS00120
      DATA NP/0,3,5,0,0/,IOPT/20*0/,PAR/10*0./,EPS/4*1.E-6/             ROS00130
      PAR(1)=10.                                                        ROS00140
      PAR(2)=-100.                                                      ROS00150
      PAR(6)=-50.                                                       ROS00160
      WRITE(6,100)                                                      ROS00170
      DO 30 K=1,5                                                       ROS00180
      DO 10 I=1,4                                                       ROS00190
   10 X(I)=0.                                                           ROS00200
      IOPT(1)=K                                                         ROS00210
      IOPT(2)=NP(K)                                                     ROS00220
      CALL DISOPT(FUNCT,CONST,4,3,0,X,EPS,IOPT,PAR,P(1,K),              ROS00230
     1            STEP,NSET,SETS,1,1,F,C,XSOL,INFO,IEXIT)               ROS00240
      IF(IEXIT-1) 40,20,40                                              ROS00250
   20 WRITE(6,110) K,X,F,INFO(1)                                        ROS00260
   30 CONTINUE                                                          ROS00270
      STOP                                                              ROS00280
   40 WRITE(6,120) K,IEXIT                                              ROS00290
      STOP 1                                                            ROS00300
  100 FORMAT(4H ALG,9X,2HX1,9X,2HX2,9X,2HX3,9X,2HX4,12X,1HF,7H  COUNT)  ROS00310
  110 FORMAT(I4,4F11.7,F13.7,I7)                                        ROS00320
  120 FORMAT(10H ALGORITHM,I2,19H ENDED WITH IEXIT =,I3)                ROS00330
      END                                                               ROS00340
      SUBROUTINE FUNCT(N,X,F,G)                                         ROS00350
      DIMENSION X(1),G(1)                                               ROS00360
C     THE SQUARES ARE KEPT FOR CONST, WHICH IS ALWAYS CALLED NEXT.      ROS00370
      COMMON /SQUARE/ S(4)                                              ROS00380
      DO 10 I=1,N                                                       ROS00390
   10 S(I)=X(I)*X(I)                                                    ROS00400
      F=S(1)+S(2)+2.*S(3)+S(4)-5.*X(1)-5.*X(2)-21.*X(3)+7.*X(4)         ROS00410
      G(1)=2.*X(1)-5.                                                   ROS00420
      G(2)=2.*X(2)-5.                                                   ROS00430
      G(3)=4.*X(3)-21.                                                  ROS00440
      G(4)=2.*X(4)+7.                                                   ROS00450
      RETURN                                                            ROS00460
      END                                                               ROS00470
      SUBROUTINE CONST(N,M,X,C,DC)                                      ROS00480
      DIMENSION X(1),C(1),DC(M,1)                                       ROS00490
      COMMON /SQUARE/ S(4)                                              ROS00500
      C(1)=-S(1)-S(2)-S(3)-S(4)-X(1)+X(2)-X(3)+X(4)+8.                  ROS00510
      C(2)=-S(1)-2.*S(2)-S(3)-2.*S(4)+X(1)+X(4)+10.                     ROS00520
      C(3)=-2.*S(1)-S(2)-S(3)-2.*X(1)+X(2)+X(4)+5.                      ROS00530
      DC(1,1)=-2.*X(1)-1.                                               ROS00540
      DC(1,2)=-2.*X(2)+1.                                               ROS00550
      DC(1,3)=-2.*X(3)-1.                                               ROS00560
      DC(1,4)=-2.*X(4)+1.                                               ROS00570
      DC(2,1)=-2.*X(1)+1.                                               ROS00580
      DC(2,2)=-4.*X(2)                                                  ROS00590
      DC(2,3)=-2.*X(3)                                                  ROS00600
      DC(2,4)=-4.*X(4)+1.                                               ROS00610
      DC(3,1)=-4.*X(1)-2.                                               ROS00620
      DC(3,2)=-2.*X(2)+1.                                               ROS00630
      DC(3,3)=-2.*X(3)                                                  ROS00640
      DC(3,4)=1.                                                        ROS00650
      RETURN                                                            ROS00660
      END                                                               ROS00670
