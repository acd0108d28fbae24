using System.Runtime.InteropServices;

namespace Tessera.Host.Clusters;

/// <summary>
/// The few calls into Open MPI that <see cref="MpiRanks"/> needs. Its handles are the addresses of exported objects, so no other
/// MPI will do.
/// </summary>
internal sealed unsafe class OpenMpi
{
    private const int OneThreadAtATime = 2;

    private readonly nint library, world, bytes;

    public OpenMpi()
    {
        if (!NativeLibrary.TryLoad("libmpi.so.40", out library) && !NativeLibrary.TryLoad("libmpi.40.dylib", out library))
        {
            throw new TesseraInputException(
                "mpirun started Tessera, but Open MPI's libmpi.so.40 cannot be loaded. Load its module, or add its folder to LD_LIBRARY_PATH."
            );
        }

        int provided, rank, size;
        (world, bytes) = (Export("ompi_mpi_comm_world"), Export("ompi_mpi_byte"));
        Check(((delegate* unmanaged<nint, nint, int, int*, int>)Export("MPI_Init_thread"))(0, 0, OneThreadAtATime, &provided));
        Check(((delegate* unmanaged<nint, int*, int>)Export("MPI_Comm_rank"))(world, &rank));
        Check(((delegate* unmanaged<nint, int*, int>)Export("MPI_Comm_size"))(world, &size));
        (Rank, Size) = (rank, size);
    }

    public int Rank { get; }

    public int Size { get; }

    /// <summary>Every rank's bytes, end to end. It never blocks within MPI, where the loss of a rank could not be reported.</summary>
    /// <param name="own">This rank's.</param>
    /// <param name="lengths">Each rank's number of them.</param>
    /// <param name="wait">Called until they have come. It may throw, and MPI must not then be used again.</param>
    public byte[] GatherAll(ReadOnlySpan<byte> own, int[] lengths, Action wait)
    {
        int total = 0;
        int[] starts = Array.ConvertAll(lengths, length => (total = checked(total + length)) - length);
        byte[] all = new byte[total];
        fixed (byte* source = own, target = all)
        fixed (int* counts = lengths, places = starts)
        {
            nint request;
            var test = (delegate* unmanaged<nint*, int*, nint, int>)Export("MPI_Test");
            Check(((delegate* unmanaged<byte*, int, nint, byte*, int*, int*, nint, nint, nint*, int>)Export("MPI_Iallgatherv"))(
                source, own.Length, bytes, target, counts, places, bytes, world, &request));
            int isDone;
            for (Check(test(&request, &isDone, 0)); isDone == 0; Check(test(&request, &isDone, 0)))
            {
                wait();
            }
        }

        return all;
    }

    public void Finish() => Check(((delegate* unmanaged<int>)Export("MPI_Finalize"))());

    private static void Check(int status)
    {
        if (status != 0)
        {
            throw new IOException($"MPI failed with error {status}.");
        }
    }

    private nint Export(string name) => NativeLibrary.GetExport(library, name);
}
