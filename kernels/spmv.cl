// y = a * x for a sparse matrix in compressed rows, with one work-item to a row.
kernel void spmv(global const uint *row_starts, global const uint *columns, global const float *values,
                 global const float *x, global float *y, uint rows)
{
    size_t row = get_global_id(0);
    if (row >= rows)
        return;

    float sum = 0.0f;
    for (uint entry = row_starts[row]; entry < row_starts[row + 1]; entry++)
        sum += values[entry] * x[columns[entry]];
    y[row] = sum;
}
