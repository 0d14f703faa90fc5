// Figure 1 of Distefano and Dubreil, "Detecting Data Races on OpenCL Kernels with Symbolic Execution".
// After the barrier, each work-item reads the element that its neighbour writes. The ids start at 1
// here, so that `tid - 1` stays inside A.
kernel void paper_figure_1(global const int *A, global const int *B, global int *R)
{
    size_t tid = get_local_id(0) + 1;
    R[tid] = A[tid - 1] + B[tid + 1];
    barrier(CLK_GLOBAL_MEM_FENCE);
    R[tid] = 2 * R[tid + 1];
}
