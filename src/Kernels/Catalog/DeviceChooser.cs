using Tessera.Kernels.Devices;
using Tessera.Kernels.Devices.Accelerators;
using Tessera.Kernels.Devices.Cuda;
using Tessera.Kernels.Devices.OpenCL;

namespace Tessera.Kernels.Catalog;

/// <summary>The device that a job asks for.</summary>
/// <param name="Kind">Its kind.</param>
/// <param name="Threads">Those of the CPU.</param>
/// <param name="Index">A card's place in its driver's list; null for the best.</param>
/// <param name="Turn">Processes on one machine take the best cards in turn.</param>
internal sealed record DeviceRequest(DeviceKind Kind, int Threads, int? Index = null, int Turn = 0);

/// <summary>One way to reach accelerators.</summary>
internal sealed record Driver(Func<List<Card>> Cards, Func<Card, Device> Open)
{
    public static Driver Cuda { get; } = new(CudaDriver.Cards, card => new CudaDevice(card));

    public static Driver OpenCL { get; } = new(OpenCLDriver.Cards, card => new OpenCLDevice(card));
}

/// <summary>Opens the device that was asked for, or chooses one.</summary>
internal static class DeviceChooser
{
    /// <summary>A device that was named and cannot be used is an error. Auto falls back to the CPU, and tells why.</summary>
    public static Device Open(DeviceRequest request, Workload job, Action<string> tell)
    {
        if (request.Index is not null && request.Kind is not (DeviceKind.Cuda or DeviceKind.OpenCL))
        {
            throw new TesseraInputException($"Only CUDA and OpenCL devices have an index, and the device is {request.Kind}. Remove it.");
        }

        try
        {
            return OpenKind(request, job, tell);
        }
        catch (DeviceUnavailableException unavailable)
        {
            throw new TesseraInputException(
                $"The {request.Kind} device cannot be used: {unavailable.Message}. Choose the device auto or cpu.", unavailable);
        }
    }

    /// <exception cref="DeviceUnavailableException">It cannot be used.</exception>
    public static Device OpenKind(DeviceRequest request, Workload job, Action<string> tell) => request.Kind switch
    {
        DeviceKind.Auto => Choose(OpenCLDriver.MayHaveGpu ? [Driver.Cuda, Driver.OpenCL] : [Driver.Cuda], request, job, tell),
        DeviceKind.Cpu => CpuDevice.Open(request.Threads),
        DeviceKind.Cuda => Tested(() => Driver.Cuda.Open(Pick(Driver.Cuda.Cards(), request))),
        DeviceKind.OpenCL => Tested(() => Driver.OpenCL.Open(Pick(Driver.OpenCL.Cards(), request))),
        DeviceKind.IlgpuCpu => Tested(() => new SimulatorDevice()),
        _ => throw new ArgumentOutOfRangeException(nameof(request)),
    };

    /// <summary>The first driver's best GPU that is worth having for the job and passes its self-test; or else the CPU.</summary>
    public static Device Choose(IEnumerable<Driver> drivers, DeviceRequest request, Workload job, Action<string> tell)
    {
        string? reasonForCpu = null;
        HashSet<string> passedOver = [];
        foreach (var driver in drivers)
        {
            try
            {
                // A card that two drivers list is judged once.
                var gpus = Guarded(driver.Cards).FindAll(card => card.Class > CardClass.Processor && !passedOver.Contains(card.Name));
                if (gpus.Count == 0)
                {
                    continue;
                }

                var card = Pick(gpus, request);
                if (job.ReasonAgainst(card) is { } reason)
                {
                    reasonForCpu ??= reason;
                    passedOver.UnionWith(gpus.Select(gpu => gpu.Name));
                    continue;
                }

                var device = Tested(() => driver.Open(card));
                tell($"The device auto chose {device.Name}, since the job is large enough to gain from it.");
                return device;
            }
            catch (DeviceUnavailableException unavailable)
            {
                if (!unavailable.IsAbsent)
                {
                    tell($"A GPU was found but not used: {unavailable.Message}.");
                }
            }
        }

        if (reasonForCpu is not null)
        {
            tell($"The device auto chose the CPU: {reasonForCpu}.");
        }

        return CpuDevice.Open(request.Threads);
    }

    /// <summary>The card that was asked for; or else the best by class, and then by size.</summary>
    public static Card Pick(List<Card> cards, DeviceRequest request)
    {
        if (request.Index is { } index)
        {
            string listed = string.Join(", ", cards.Select(card => $"{card.Index} ({card.Name})"));
            var named = cards.Find(card => card.Index == index);
            cards = [named ?? throw new DeviceUnavailableException($"it has no number {index}, only {listed}")];
        }

        var usable = cards.FindAll(card => card.Obstacle is null);
        if (usable.Count == 0)
        {
            throw new DeviceUnavailableException(cards.FirstOrDefault()?.Obstacle ?? "its driver lists no device");
        }

        var best = usable.MaxBy(card => (card.Class, card.Multiprocessors, card.Bytes))!;
        var alike = usable.FindAll(card => card.Name == best.Name);
        return alike[request.Turn % alike.Count];
    }

    /// <summary>Drivers and ILGPU fail with exceptions of many types; all mean that this device will not do.</summary>
    public static T Guarded<T>(Func<T> work)
    {
        try
        {
            return work();
        }
        catch (Exception failure) when (failure is not (DeviceUnavailableException or OperationCanceledException))
        {
            throw new DeviceUnavailableException((failure as TesseraDeviceException)?.Reason ?? failure.Message.TrimEnd('.'));
        }
    }

    private static Device Tested(Func<Device> open) => Guarded(() =>
    {
        var device = open();
        try
        {
            SelfTest.Run(device);
            return device;
        }
        catch
        {
            device.Dispose();
            throw;
        }
    });
}
