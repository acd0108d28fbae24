using System.Reflection;

namespace Tessera.Tests;

/// <summary>
/// Marks a static method that runs kernels on a given device and compares them with a plain reference. Every such
/// method runs on every device, and <see cref="KernelTests"/> fails if any kernel is launched by none.
/// </summary>
[AttributeUsage(AttributeTargets.Method)]
internal sealed class KernelCheckAttribute : Attribute
{
    public static IReadOnlyDictionary<string, Action<Device>> All { get; } = typeof(KernelCheckAttribute).Assembly.GetTypes()
        .SelectMany(type => type.GetMethods(BindingFlags.Static | BindingFlags.Public))
        .Where(method => method.IsDefined(typeof(KernelCheckAttribute)))
        .ToDictionary(method => method.Name, method => (Action<Device>)(device =>
        {
            using var memory = new Workspace(device);
            method.CreateDelegate<Action<Device, Workspace>>()(device, memory);
        }));
}
