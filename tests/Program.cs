namespace Tessera.Tests;

/// <summary>The child process of <see cref="RaceTests"/>.</summary>
internal static class Program
{
    public static void Main(string[] arguments)
    {
        using var device = OpenCLDevice.Open(gpuOnly: false);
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
    }
}
