// The package in which the documentation's examples run.
kernel void fill(global int *out, uint width)
{
    out[get_global_id(1) * width + get_global_id(0)] = get_local_id(0);
}
