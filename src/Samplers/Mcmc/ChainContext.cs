using Tessera.Samplers.State;

namespace Tessera.Samplers.Mcmc;

/// <summary>What all the moves of one batch of chains share: their memory, their random numbers and their acceptance test.</summary>
internal sealed class ChainContext
{
    private int clock;
    private int testsSinceTick;

    /// <param name="memory">Owns whatever the moves allocate.</param>
    /// <param name="settings">The chains.</param>
    /// <param name="lanes">How many move together, if they are too large for all to. Those batches take turns.</param>
    public ChainContext(Workspace memory, ChainSettings settings, int? lanes = null)
    {
        Memory = memory;
        Settings = settings;
        Lanes = lanes ?? settings.Chains;
        Test = new(this);
        Guard = new(this);
    }

    public Workspace Memory { get; }

    public Device Device => Memory.Device;

    public ChainSettings Settings { get; }

    /// <summary>The number of chains that move together.</summary>
    public int Lanes { get; }

    public Metropolis Test { get; }

    public DivergenceGuard Guard { get; }

    /// <summary>True during warm-up, when moves tune themselves.</summary>
    public bool IsAdapting { get; set; }

    /// <summary>The iteration whose random numbers are in use.</summary>
    public int Clock => clock;

    public RandomStream Stream(RandomUse use) => use.Stream(Settings.Seed, clock);

    /// <summary>This iteration's random numbers for each chain's moves on the host.</summary>
    public Random[] HostRandoms() =>
        [.. Enumerable.Range(0, Settings.Chains).Select(chain => new HostRandom(Stream(RandomUse.HostMove), chain))];

    /// <summary>Moves on to fresh random numbers.</summary>
    public void Tick(int iterations = 1)
    {
        clock += iterations;
        testsSinceTick = 0;
    }

    /// <summary>Numbers the tests and programs of an iteration, so that no two share their random numbers.</summary>
    public int NextTest() => testsSinceTick++;

    public void Transfer(SamplerState state) => state.Number(ref clock);
}
