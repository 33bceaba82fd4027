!> `propose`, as the flat routine that f2py wraps
!> (disopt_legacy/_tolerance/design/surrogate/tree.py).
module disopt_proposal_entry
   use, intrinsic :: iso_c_binding, only: c_int, c_double
   use disopt_catalogue, only: catalogue_t, pick_t, region_size
   use disopt_cuts, only: cuts_t
   use disopt_node_lp, only: objective_t
   use disopt_proposal, only: propose
   implicit none(type, external)
   private
   public :: proposal_entry

contains

   !> `counts` is the regions that wait, the nodes taken, and 1 if `design` was set, to the values,
   !> the grades and the prices.
   subroutine proposal_entry(n, parts, most_grades, stocked, m, rank, outputs, tries, most_nodes, &
                             grades, prices, continuous, runs, stock, owner, extents, axes, &
                             levels, curvatures, slopes, weights, extent_curvatures, sides, &
                             cut_outputs, directions, objective, tried, regions, counts, design) &
      bind(c, name="disopt_propose_entry")
      integer(c_int), value :: n, parts, most_grades, stocked, m, rank, outputs, tries, most_nodes
      integer(c_int), intent(in) :: grades(n), continuous(n), runs(2, most_grades, n), owner(parts)
      real(c_double), intent(in) :: prices(most_grades, n), stock(stocked)
      real(c_double), intent(in) :: extents(most_grades, 2, parts), axes(n, n)
      real(c_double), intent(in) :: levels(m), curvatures(m), slopes(m, n), weights(m, parts)
      real(c_double), intent(in) :: extent_curvatures(m, parts), sides(m, parts), directions(n, &
         rank, outputs)
      integer(c_int), intent(in) :: cut_outputs(m)
      real(c_double), intent(in) :: objective(7 + n), tried(2*n, tries)
      integer(c_int), intent(inout) :: counts(3)
      real(c_double), intent(inout) :: regions(region_size(n), counts(1) + most_nodes + 1)
      real(c_double), intent(inout) :: design(3*n)
      type(catalogue_t) :: catalogue
      type(cuts_t) :: cuts
      type(pick_t) :: best

      catalogue = catalogue_t(grades, prices, continuous /= 0, runs, stock, owner, extents, axes)
      cuts = cuts_t(levels, curvatures, slopes, weights, extent_curvatures, sides, cut_outputs, &
                    directions)
      call cuts%turn(axes)
      call propose(catalogue, cuts, objective_t(objective(1), objective(2), objective(3), &
         objective(4), objective(5), objective(6), objective(7), &
                                          objective(8:)), &
                   tried, most_nodes, regions, counts(1), counts(2), best)
      counts(3) = merge(1, 0, allocated(best%values))
      if (allocated(best%values)) design = [best%values, real(best%grades, c_double), best%prices]
   end subroutine proposal_entry

end module disopt_proposal_entry
