using Tessera.Kernels.Catalog;
using Tessera.Kernels.Devices;
using Tessera.Kernels.Devices.Accelerators;

namespace Tessera;

/// <summary>Whether a kind of device can be used on this machine.</summary>
public sealed class DeviceStatus
{
    internal DeviceStatus(DeviceKind kind, bool isUsable, string description, IReadOnlyList<string> cards)
    {
        Kind = kind;
        IsUsable = isUsable;
        Description = description;
        Cards = cards;
    }

    /// <summary>The kind of device.</summary>
    public DeviceKind Kind { get; }

    /// <summary>Whether the device exists and passed its self-test.</summary>
    public bool IsUsable { get; }

    /// <summary>The hardware's name, or the reason that it cannot be used.</summary>
    public string Description { get; }

    /// <summary>For CUDA and OpenCL, a line about each device that the driver lists. A device's index is its place here.</summary>
    public IReadOnlyList<string> Cards { get; }
}

/// <summary>Finds and tests this machine's devices.</summary>
public static class DeviceCatalog
{
    /// <summary>Opens and self-tests each kind of device. The entry for <c>Auto</c> names what it would choose for a large job.</summary>
    public static IReadOnlyList<DeviceStatus> List() => [.. Enum.GetValues<DeviceKind>().Select(StatusOf)];

    private static DeviceStatus StatusOf(DeviceKind kind)
    {
        List<string> cards = [];
        try
        {
            if (kind is DeviceKind.Cuda or DeviceKind.OpenCL)
            {
                var driver = kind == DeviceKind.Cuda ? Driver.Cuda : Driver.OpenCL;
                cards.AddRange(DeviceChooser.Guarded(driver.Cards).Select(Describe));
            }

            using var device = DeviceChooser.OpenKind(new(kind, Threads: 1), Workload.Largest, _ => { });
            return new(kind, isUsable: true, device.Name, cards);
        }
        catch (DeviceUnavailableException unavailable)
        {
            return new(kind, isUsable: false, unavailable.Message, cards);
        }
    }

    private static string Describe(Card card) => card.Obstacle
        ?? FormattableString.Invariant($"{card.Name}: {$"{card.Class}".ToLowerInvariant()} class, {card.Bytes / (double)(1 << 30):0.#} GB");
}
