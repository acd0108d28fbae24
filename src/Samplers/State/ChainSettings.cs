namespace Tessera.Samplers.State;

/// <summary>How many chains to run, from which seed, after how many warm-up iterations (null: the sampler's choice).</summary>
internal readonly record struct ChainSettings(int Chains, ulong Seed, int? Warmup = null);
