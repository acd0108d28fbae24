using CsCheck;

namespace Tessera.Tests;

internal static class Property
{
    /// <summary>Checks a property on the same generated cases in every run.</summary>
    public static void Seeded<T>(this Gen<T> generator, int cases, Action<T> check)
    {
        var random = new PCG(stream: 1, seed: 1);
        for (int i = 0; i < cases; i++)
        {
            var value = generator.Generate(random, null, out _);
            if (Record.Exception(() => check(value)) is { } failure)
            {
                Assert.Fail($"Case {i}, {CsCheck.Check.Print(value)}: {failure}");
            }
        }
    }

    /// <summary>The result, or null if the input is refused as bad. Any other exception fails the test.</summary>
    public static T? UnlessRefused<T>(Func<T> read) where T : class
    {
        try
        {
            return read();
        }
        catch (TesseraInputException)
        {
            return null;
        }
    }
}
