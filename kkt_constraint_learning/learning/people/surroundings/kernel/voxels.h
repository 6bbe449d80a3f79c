/* The estimator's inner loops, on a grid stored with z varying fastest. A box is six voxel indices: its low corner,
   then the corner past its high one. */
#include <stddef.h>
#include <stdint.h>

typedef struct {
  int x, y, z;
} Shape;

typedef struct {
  int32_t group; /* which stretch of which take */
  uint32_t paths; /* one bit for each of its cheaper paths */
} Crossing;

/* ORs `bits[state]` into the voxel of each point. `poses` (states, parts, 3, 4) map `points` (3, count) to voxels. */
void mark_points(Shape shape, uint32_t *grid, const float *poses, const uint32_t *bits, size_t states,
                 const float *points, const int32_t *starts, size_t parts);

/* `sums` (x + 1, y + 1, z + 1) becomes the summed-volume table of `flags`. */
void sum_volume(Shape shape, const uint8_t *flags, int32_t *sums);

/* One size of box on a lattice of low corners. Each triple is x, y, z. */
typedef struct {
  int32_t size[3], first[3], last[3], stride[3];
} Lattice;

/* Adds `weight` to the `corners` of each box that holds no swept voxel. Writes to `found` those that hold a crossed
   voxel, or every `skip`th of them, as far as `room` allows, and returns how many hold one. */
size_t place_boxes(Shape shape, const int32_t *swept, const int32_t *crossed, const Lattice *lattice, double weight,
                   double *corners, int16_t *found, size_t room, size_t skip);

/* For each box, the paths of each group that pass through it. A voxel's crossings begin at `starts[voxel]`.
   Returns the count written to `out`, or SIZE_MAX if there is no room; `ends[box]` is where a box's own end. */
size_t gather_crossings(Shape shape, const int32_t *starts, const Crossing *crossings, const int16_t *boxes,
                        size_t count, uint32_t *scratch, size_t groups, Crossing *out, size_t room, int32_t *ends);

/* The factor by which each box makes the takes likelier, beside things that already block the paths `blocked`.
   `likelihoods` is (groups, 33), by the number of blocked paths. */
void likelihood_ratios(const Crossing *crossings, const int32_t *ends, size_t count, const uint32_t *blocked,
                       const double *likelihoods, double *scratch, size_t groups, double *ratios);

/* Sums `corners` (x + 1, y + 1, z + 1), in place, into the weight of the boxes that hold each voxel. */
void integrate_corners(Shape shape, double *corners, float *field);

/* Turns 0 at chosen voxels and 255 elsewhere into squared distances to the chosen ones, in voxels, up to 255. */
void squared_distances(Shape shape, uint8_t *values, uint8_t *scratch);
