namespace Tessera.Kernels.Devices.Accelerators;

/// <summary>The kinds of accelerator, from the least use to the most.</summary>
internal enum CardClass
{
    /// <summary>A processor's own cores, behind OpenCL or a simulator.</summary>
    Processor,

    /// <summary>A GPU that shares the processor's memory, and so its bandwidth.</summary>
    Integrated,

    /// <summary>A card whose doubles are many times slower than its singles, or may be.</summary>
    Consumer,

    /// <summary>A card whose doubles run at a quarter of its singles' speed or more, such as a V100, A100 or H100.</summary>
    Compute,
}

/// <summary>What is known of an accelerator before it is opened.</summary>
/// <param name="Index">Its place in its driver's list.</param>
/// <param name="Name">The maker's name for it.</param>
/// <param name="Class">Its kind.</param>
/// <param name="Multiprocessors">How many groups of threads it can run side by side, at the least.</param>
/// <param name="Bytes">All of its memory.</param>
/// <param name="HasWatchdog">Whether a long launch may be ended for a display's sake.</param>
internal sealed record Card(int Index, string Name, CardClass Class, int Multiprocessors, long Bytes, bool HasWatchdog)
{
    /// <summary>Why it cannot be used; null if nothing is known against it.</summary>
    public string? Obstacle { get; init; }
}
