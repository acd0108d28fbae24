namespace Tessera.Kernels.Devices;

/// <summary>A device cannot be used; the message is the reason, as a clause.</summary>
internal sealed class DeviceUnavailableException(string reason) : Exception(reason)
{
    /// <summary>There is no such hardware, as opposed to hardware that does not work.</summary>
    public bool IsAbsent { get; init; }
}
