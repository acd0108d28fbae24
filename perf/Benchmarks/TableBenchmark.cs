using System.Globalization;

namespace Tessera.Perf;

/// <summary>
/// Times the tool's reading of long tables. It is asked for a column that is not there, and so stops once it has read them.
/// </summary>
internal static class TableBenchmark
{
    private const int Million = 1_000_000;

    public static void Run()
    {
        var plain = Read(Million, decimalMark: '.');
        Target.AtMost("seconds for a million rows and ten columns", plain.WallSeconds, 5);
        Target.AtMost("gigabytes for them", plain.PeakGigabytes, 0.5);

        var european = Read(Million, decimalMark: ',');
        Target.AtMost("seconds with decimal commas", european.WallSeconds, 5);
        Target.AtMost("gigabytes with them", european.PeakGigabytes, 0.5);

        var longer = Read(10 * Million, decimalMark: '.');
        Target.AtMost("time of ten times the rows, over that", longer.WallSeconds / plain.WallSeconds, 12);
        Target.AtMost("their memory, over that", longer.PeakGigabytes / plain.PeakGigabytes, 12);
    }

    private static Usage Read(int rows, char decimalMark)
    {
        string path = Bench.Scratch("long.csv");
        Write(path, rows, decimalMark);
        var usage = Bench.Refused("fit", "absent ~ 1", "--data", path, "--family", "poisson", "--out", Bench.Scratch("unused"));
        Console.WriteLine($"{rows:N0} rows in {new FileInfo(path).Length >> 20} MB, with '{decimalMark}' as the decimal mark: {usage}");
        File.Delete(path);
        return usage;
    }

    /// <summary>An id, a region, a date, two counts and five measurements, nearly all of which differ.</summary>
    private static void Write(string path, int rows, char decimalMark)
    {
        var random = new Random(1);
        char separator = decimalMark == ',' ? ';' : ',';
        var format = new NumberFormatInfo { NumberDecimalSeparator = $"{decimalMark}" };
        using var writer = new StreamWriter(path);
        writer.WriteLine("id,region,day,cases,people,a,b,c,d,e".Replace(',', separator));
        for (int row = 0; row < rows; row++)
        {
            string day = new DateOnly(2020, 1, 1).AddDays(random.Next(1000)).ToString("O", format);
            var measurements = Enumerable.Range(0, 5).Select(_ => (100 * random.NextDouble()).ToString("F6", format));
            string[] cells =
                [$"A{row}", $"Region {random.Next(50)}", day, $"{random.Next(200)}", $"{random.Next(100_000)}", .. measurements];
            writer.WriteLine(string.Join(separator, cells));
        }
    }
}
