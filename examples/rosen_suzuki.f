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
C     A RUN THAT USES ITS 300 EVALUATIONS PRINTS THE POINT IT IS AT.    ROS00170
      IOPT(4)=300                                                       ROS00180
      IOPT(17)=1                                                        ROS00190
      WRITE(6,100)                                                      ROS00200
      DO 30 K=1,5                                                       ROS00210
      DO 10 I=1,4                                                       ROS00220
   10 X(I)=0.                                                           ROS00230
      IOPT(1)=K                                                         ROS00240
      IOPT(2)=NP(K)                                                     ROS00250
      CALL DISOPT(FUNCT,CONST,4,3,0,X,EPS,IOPT,PAR,P(1,K),              ROS00260
     1            STEP,NSET,SETS,1,1,F,C,XSOL,INFO,IEXIT)               ROS00270
      IF(IEXIT-1) 40,20,15                                              ROS00280
   15 IF(IEXIT-3) 40,20,40                                              ROS00290
   20 WRITE(6,110) K,X,F,INFO(1)                                        ROS00300
   30 CONTINUE                                                          ROS00310
      STOP                                                              ROS00320
   40 WRITE(6,120) K,IEXIT                                              ROS00330
      STOP 1                                                            ROS00340
  100 FORMAT(4H ALG,9X,2HX1,9X,2HX2,9X,2HX3,9X,2HX4,12X,1HF,7H  COUNT)  ROS00350
  110 FORMAT(I4,4F11.7,F13.7,I7)                                        ROS00360
  120 FORMAT(10H ALGORITHM,I2,19H ENDED WITH IEXIT =,I3)                ROS00370
      END                                                               ROS00380
      SUBROUTINE FUNCT(N,X,F,G)                                         ROS00390
      DIMENSION X(1),G(1)                                               ROS00400
C     THE SQUARES ARE KEPT FOR CONST, WHICH IS ALWAYS CALLED NEXT.      ROS00410
      COMMON /SQUARE/ S(4)                                              ROS00420
      DO 10 I=1,N                                                       ROS00430
   10 S(I)=X(I)*X(I)                                                    ROS00440
      F=S(1)+S(2)+2.*S(3)+S(4)-5.*X(1)-5.*X(2)-21.*X(3)+7.*X(4)         ROS00450
      G(1)=2.*X(1)-5.                                                   ROS00460
      G(2)=2.*X(2)-5.                                                   ROS00470
      G(3)=4.*X(3)-21.                                                  ROS00480
      G(4)=2.*X(4)+7.                                                   ROS00490
      RETURN                                                            ROS00500
      END                                                               ROS00510
      SUBROUTINE CONST(N,M,X,C,DC)                                      ROS00520
      DIMENSION X(1),C(1),DC(M,1)                                       ROS00530
      COMMON /SQUARE/ S(4)                                              ROS00540
      C(1)=-S(1)-S(2)-S(3)-S(4)-X(1)+X(2)-X(3)+X(4)+8.                  ROS00550
      C(2)=-S(1)-2.*S(2)-S(3)-2.*S(4)+X(1)+X(4)+10.                     ROS00560
      C(3)=-2.*S(1)-S(2)-S(3)-2.*X(1)+X(2)+X(4)+5.                      ROS00570
      DC(1,1)=-2.*X(1)-1.                                               ROS00580
      DC(1,2)=-2.*X(2)+1.                                               ROS00590
      DC(1,3)=-2.*X(3)-1.                                               ROS00600
      DC(1,4)=-2.*X(4)+1.                                               ROS00610
      DC(2,1)=-2.*X(1)+1.                                               ROS00620
      DC(2,2)=-4.*X(2)                                                  ROS00630
      DC(2,3)=-2.*X(3)                                                  ROS00640
      DC(2,4)=-4.*X(4)+1.                                               ROS00650
      DC(3,1)=-4.*X(1)-2.                                               ROS00660
      DC(3,2)=-2.*X(2)+1.                                               ROS00670
      DC(3,3)=-2.*X(3)                                                  ROS00680
      DC(3,4)=1.                                                        ROS00690
      RETURN                                                            ROS00700
      END                                                               ROS00710
