namespace Tessera.Tests;

/// <summary><see cref="RandomStream"/> in plain integers and System.Math.</summary>
internal sealed record PlainRandom(ulong Seed, int Update, int Iteration)
{
    public static uint[] Philox(ulong key, uint[] c)
    {
        uint low = (uint)key, high = (uint)(key >> 32);
        for (int round = 0; round < 10; round++, low += 0x9E3779B9, high += 0xBB67AE85)
        {
            ulong first = 0xD2511F53ul * c[0], second = 0xCD9E8D57ul * c[2];
            c = [(uint)(second >> 32) ^ c[1] ^ low, (uint)second, (uint)(first >> 32) ^ c[3] ^ high, (uint)first];
        }

        return c;
    }

    public (double First, double Second) Uniforms(int chain, int element)
    {
        uint[] words = Philox(Seed, [(uint)element, (uint)chain, (uint)Iteration, (uint)Update]);
        return (Uniform(words[0], words[1]), Uniform(words[2], words[3]));

        static double Uniform(uint high, uint low) => Math.ScaleB((((ulong)high << 32 | low) >> 12) + 0.5, -52);
    }

    public double Normal(int chain, int element)
    {
        var (radial, angular) = Uniforms(chain, element);
        return Math.Sqrt(-2 * Math.Log(radial)) * Math.Sin(Math.PI * (angular - 0.5));
    }

    public double[] Normals(int chain, int element)
    {
        var (radial, angular) = Uniforms(chain, element);
        var (sin, cos) = Math.SinCos(2 * Math.PI * (angular - 0.5));
        return [Math.Sqrt(-2 * Math.Log(radial)) * cos, Math.Sqrt(-2 * Math.Log(radial)) * sin];
    }

    public double Gamma(double shape, int chain, int element)
    {
        double d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3;
        for (int attempt = 0; ; attempt++)
        {
            double x = Substream(2 * attempt + 1).Normal(chain, element), v = Math.Pow(1 + x / Math.Sqrt(9 * d), 3);
            if (v > 0 && Math.Log(Substream(2 * attempt + 2).Uniforms(chain, element).First) < x * x / 2 + d - d * v + d * Math.Log(v))
            {
                return d * v * (shape < 1 ? Math.Pow(Uniforms(chain, element).First, 1 / shape) : 1);
            }
        }
    }

    public PlainRandom After(int iterations) => this with { Iteration = Iteration + iterations };

    private PlainRandom Substream(int index) => this with { Update = Update + (index << 16) };
}
