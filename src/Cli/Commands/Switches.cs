using System.CommandLine;

namespace Tessera.Cli.Commands;

/// <summary>What --device names: a kind, and perhaps one of its cards.</summary>
internal readonly record struct DeviceChoice(DeviceKind Kind, int? Index);

/// <summary>Options that several commands share, and the means to make more.</summary>
internal static class Switches
{
    public static readonly Dictionary<string, DeviceKind> Devices = new()
    {
        ["auto"] = DeviceKind.Auto,
        ["cpu"] = DeviceKind.Cpu,
        ["cuda"] = DeviceKind.Cuda,
        ["opencl"] = DeviceKind.OpenCL,
        ["ilgpu-cpu"] = DeviceKind.IlgpuCpu,
    };

    public static Option<bool> Flag(string name, string description) => new(name) { Description = description };

    public static Option<string> Text(string name, string placeholder, string description, bool required = false) =>
        new(name) { HelpName = placeholder, Description = description, Required = required };

    /// <summary>An option that takes several values, after it or by being repeated.</summary>
    public static Option<string[]> Several(string name, string placeholder, string description, bool required = false) =>
        new(name) { HelpName = placeholder, Description = description, Required = required, AllowMultipleArgumentsPerToken = true };

    public static Option<T?> Number<T>(string name, string placeholder, string description)
        where T : struct, IParsable<T> =>
        new(name)
        {
            HelpName = placeholder,
            Description = description,
            CustomParser = result =>
                T.TryParse(result.Tokens[0].Value, null, out var value) && !result.Tokens[0].Value.Contains(',')
                    ? value
                    : Refuse<T>(
                        result,
                        $"{name} takes a {(value is double ? "" : "whole ")}number, and '{result.Tokens[0].Value}' is not one in its range."
                    ),
        };

    public static Option<T?> Choice<T>(string name, Dictionary<string, T> choices, string description) where T : struct => new(name)
    {
        HelpName = string.Join('|', choices.Keys),
        Description = description,
        CustomParser = result => choices.TryGetValue(result.Tokens[0].Value.ToLowerInvariant(), out var value) ? value
            : Refuse<T>(result, $"{name} cannot be '{result.Tokens[0].Value}'. {Wording.Suggest(result.Tokens[0].Value, choices.Keys)}"),
    };

    public static Option<DeviceChoice?> Device(string description) => new("--device")
    {
        HelpName = string.Join('|', Devices.Keys),
        Description = $"{description} cuda:1 or opencl:1 takes one of the cards that 'tessera devices' lists.",
        CustomParser = ParseDevice,
    };

    public static Option<bool> Quiet() => Flag("--quiet", "Print only warnings and errors.");

    public static Option<bool> Overwrite() => Flag("--overwrite", "Replace what is already at --out.");

    public static Option<string> Anatomy() => Text("--anatomy", "FILE", "An anatomical image to draw under the report's brain maps.");

    public static Option<string> Layer() => Text("--layer", "NAME", "The layer of a GeoPackage that has several.");

    public static Option<ulong?> Seed() => Number<ulong>("--seed", "N", "The same seed gives the same result. Default 1.");

    public static Option<int?> Threads() => Number<int>("--threads", "N", "CPU threads. Default: one for each core.");

    /// <summary>Adds an option to a command, and returns it.</summary>
    public static Option<T> With<T>(this Command command, Option<T> option)
    {
        command.Add(option);
        return option;
    }

    public static Argument<string> WithArgument(this Command command, string name, string description)
    {
        var argument = new Argument<string>(name) { Description = description };
        command.Add(argument);
        return argument;
    }

    public static Argument<string> WithRun(this Command command) => command.WithArgument("run", "The run's folder.");

    private static DeviceChoice? ParseDevice(System.CommandLine.Parsing.ArgumentResult result)
    {
        string given = result.Tokens[0].Value;
        string[] parts = given.ToLowerInvariant().Split(':', 2);
        if (!Devices.TryGetValue(parts[0], out var kind))
        {
            return Refuse<DeviceChoice>(result, $"--device cannot be '{given}'. {Wording.Suggest(parts[0], Devices.Keys)}");
        }

        if (parts.Length == 1)
        {
            return new(kind, null);
        }

        if (kind is DeviceKind.Cuda or DeviceKind.OpenCL && parts[1].All(char.IsAsciiDigit) && int.TryParse(parts[1], out int index))
        {
            return new(kind, index);
        }

        return Refuse<DeviceChoice>(
            result, $"--device cannot be '{given}'. A card is named as cuda:0 or opencl:1; 'tessera devices' lists them.");
    }

    private static T? Refuse<T>(System.CommandLine.Parsing.ArgumentResult result, string message) where T : struct
    {
        result.AddError(message);
        return null;
    }
}
