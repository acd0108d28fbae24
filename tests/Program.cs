namespace Tessera.Tests;

/// <summary>Runs every kernel's check on one kind of device, for <see cref="RaceTests"/> and for the workstation benchmark.</summary>
internal static class Program
{
    public static void Main(string[] arguments)
    {
        using var device = Enum.TryParse(arguments[0], out DeviceKind kind)
            ? DeviceChooser.Open(new(kind, Threads: 2), Workload.Largest, Console.WriteLine)
            : TestDevices.OpenCL();
        TestDevices.IsThorough = arguments[0] != "checks";
        Console.WriteLine(device.Name);
        if (arguments is ["race"])
        {
            using var memory = new Workspace(device);
            var cell = memory.Vector(1);
            device.Run(new RaceTests.Racy(cell));
            device.Read(cell);
            return;
        }

        foreach (var check in KernelCheckAttribute.All.Values)
        {
            check(device);
        }

        Console.WriteLine(KernelCheckAttribute.All.Count);
    }
}
