C     Each is least at X = 3.
      subroutine ours(n, x, f, g)
      double precision x(n), f, g(n)
Cf2py intent(out) f, g
      f = sum((x - 3)**2)
      g = 2*(x - 3)
      end
      subroutine bare(n, x, f, g)
      double precision x(n), f, g(n)
      call ours(n, x, f, g)
      end
      subroutine nlast(x, f, g, n)
      double precision x(n), f, g(n)
Cf2py intent(out) f, g
      call ours(n, x, f, g)
      end
      subroutine nsecond(x, n, f, g)
      double precision x(n), f, g(n)
Cf2py intent(out) f, g
      call ours(n, x, f, g)
      end
      subroutine hidden(n, x, f, g, w)
      double precision x(n), f, g(n), w(n)
Cf2py intent(out) f, g
Cf2py intent(hide) w
      w = x
      call ours(n, w, f, g)
      end
      subroutine wide(n, x, f, g)
      integer*8 n
      double precision x(n), f, g(n)
Cf2py intent(out) f, g
      call ours(int(n), x, f, g)
      end
      subroutine single(n, x, f, g)
      real x(n), f, g(n)
Cf2py intent(out) f, g
      f = sum((x - 3)**2)
      g = 2*(x - 3)
      end
      subroutine aimed(n, x, f, aim)
      double precision x(n), f, aim
Cf2py intent(out) f
      f = sum((x - aim)**2)
      end
      double precision function alone(x, n)
      double precision x(n)
      alone = sum((x - 3)**2)
      end
C     Every variable is at most 2.
      subroutine limits(n, m, x, c, dc)
      double precision x(n), c(m), dc(m, n)
      do i = 1, m
         c(i) = 2 - x(i)
         dc(i, i) = -1
      end do
      end
