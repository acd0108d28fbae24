using System.CommandLine;
using Tessera.Cli.Display;

namespace Tessera.Cli.Commands;

internal sealed class DevicesCommand : Command
{
    public DevicesCommand(Terminal terminal)
        : base("devices", "Test this machine's devices, and say which one --device auto would choose for a large job.") => SetAction(_ =>
        {
            foreach (var device in DeviceCatalog.List())
            {
                string name = Switches.Devices.First(choice => choice.Value == device.Kind).Key;
                terminal.Output.WriteLine($"{name,-10} {(device.IsUsable ? "ready" : "unusable"),-9} {device.Description}");
                foreach (var (index, card) in device.Cards.Index())
                {
                    terminal.Output.WriteLine($"{$"  {name}:{index}",-20} {card}");
                }
            }
        });
}
