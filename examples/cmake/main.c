/* Computes a dot product on the first OpenCL device. CMakeLists.txt has the kernel checked first. */

#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>
#include <stdio.h>
#include <stdlib.h>

enum { GROUPS = 16, LENGTH = GROUPS * WIDTH, MOST_PLATFORMS = 16 };

static void require(cl_int status, const char *step)
{
    if (status != CL_SUCCESS) {
        fprintf(stderr, "cannot %s: OpenCL error %d\n", step, status);
        exit(EXIT_FAILURE);
    }
}

static cl_device_id first_device(void)
{
    cl_platform_id platforms[MOST_PLATFORMS];
    cl_uint count = 0;
    require(clGetPlatformIDs(MOST_PLATFORMS, platforms, &count), "find a platform");
    cl_device_id device = NULL;
    cl_int status = CL_DEVICE_NOT_FOUND;
    for (cl_uint i = 0; i < count && i < MOST_PLATFORMS && status != CL_SUCCESS; i++)
        status = clGetDeviceIDs(platforms[i], CL_DEVICE_TYPE_ALL, 1, &device, NULL);
    require(status, "find a device");
    return device;
}

static cl_program build_program(cl_context context, const char *path)
{
    static char text[1 << 16];
    FILE *file = fopen(path, "rb");
    if (!file) {
        perror(path);
        exit(EXIT_FAILURE);
    }
    const char *source = text;
    size_t length = fread(text, 1, sizeof text, file);
    fclose(file);

    cl_int status;
    cl_program program = clCreateProgramWithSource(context, 1, &source, &length, &status);
    require(status, "create the program");
    char options[32];
    snprintf(options, sizeof options, "-D WIDTH=%d", WIDTH);
    require(clBuildProgram(program, 0, NULL, options, NULL, NULL), "build the program");
    return program;
}

int main(void)
{
    static cl_int a[LENGTH], b[LENGTH], sums[GROUPS];
    for (int i = 0; i < LENGTH; i++) {
        a[i] = i;
        b[i] = 2;
    }

    cl_int status;
    cl_device_id device = first_device();
    cl_context context = clCreateContext(NULL, 1, &device, NULL, NULL, &status);
    require(status, "create a context");
    cl_command_queue queue = clCreateCommandQueue(context, device, 0, &status);
    require(status, "create a queue");
    cl_program program = build_program(context, KERNELS "/dot.cl");
    cl_kernel kernel = clCreateKernel(program, "partial_dot", &status);
    require(status, "create the kernel");

    void *contents[] = {a, b, sums};
    size_t sizes[] = {sizeof a, sizeof b, sizeof sums};
    cl_mem buffers[3];
    for (cl_uint i = 0; i < 3; i++) {
        buffers[i] = clCreateBuffer(context, CL_MEM_COPY_HOST_PTR, sizes[i], contents[i], &status);
        require(status, "create a buffer");
        require(clSetKernelArg(kernel, i, sizeof buffers[i], &buffers[i]), "set an argument");
    }
    size_t global_size = LENGTH, local_size = WIDTH;
    require(clEnqueueNDRangeKernel(queue, kernel, 1, NULL, &global_size, &local_size, 0, NULL, NULL), "launch");
    require(clEnqueueReadBuffer(queue, buffers[2], CL_TRUE, 0, sizeof sums, sums, 0, NULL, NULL), "read the sums");

    long total = 0;
    for (int i = 0; i < GROUPS; i++)
        total += sums[i];
    printf("%ld\n", total);

    for (int i = 0; i < 3; i++)
        clReleaseMemObject(buffers[i]);
    clReleaseKernel(kernel);
    clReleaseProgram(program);
    clReleaseCommandQueue(queue);
    clReleaseContext(context);
    return EXIT_SUCCESS;
}
