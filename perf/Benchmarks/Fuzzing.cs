using System.Text;
using Tessera.Models.Preparation;
using Tessera.Tests;

namespace Tessera.Perf;

/// <summary>Gives each reader damaged copies of good input. It must read them or refuse them, and neither crash nor hang.</summary>
internal static class Fuzzing
{
    private const int CasesOfEach = 20_000;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    private static readonly string[] Tables =
    [
        "Title\n\nid,y,x\nArea,Cases,Share\na,3,\"$1,250\"\nb,<5,$3*\n\"c \"\"d\"\"\",12,$7 (e)\nNA,9,-999\nTotal,29,\n---\nSource: none\n",
        "Area;Cases;;x\n;2019;2020;\nN;50;13.400;1,5 %\na;12;3.400;2,5 %\nb;38;10.000;..\nS;43;900;3 %\nc;25;400;4 %\nd;18;500;5 %\n",
        "y\tx\tpop\r\n3\t2020-W52\t39.871\r\n4\t2020-W53\t51.825\r\n5\t2021-W01\t870\r\n",
        "\"y\" \"x\"\n\"1\" 3 \"31/12/20 11:00 PM\"\n\"2\" 4 \"1/1/21 1:00 AM\"\n\"3\" 4 \"13/1/21 2:30:15 AM+01:00\"\n",
        "sep=|\ny|x\n3|Nov-20\n4|déc.-20\n5|Jan-21\n",
        "y,x\n3,202011\n4,202012\n5,202101\n",
        "y,x\n3,1998/99\n4,1999/00\n5,2000/01\n",
    ];

    private static readonly (string Name, string Text)[] Graphs =
    [
        ("a.gal", "0 4 map id\n1 1\n2\n2 2\n1 3\n3 1\n2\n4 0\n\n"),
        ("a.gwt", "0 4 map id\n1 2 0.5\n2 1 0.5\n2 3 1\n3 2 1\n"),
        ("a.graph", "4\n1 1 2\n2 2 1 3\n3 1 2\n4 0\n"),
        ("a.gra", "4\n1\n1\n1\n2\n2\n0 2\n3\n1\n1\n4\n0\n\n"),
        ("bugs.txt", "list(adj = c(2L, 1L,\n3L, 2L), weights = c(1, 0.5, 0.5, 1), num = c(1, 2, 1, 0))"),
        ("a.mtx", "%%MatrixMarket matrix coordinate pattern symmetric\n% note\n4 4 2\n2 1\n3 2\n"),
        ("square.csv", "id,4,3,2,1\n1,0,0,1,0\n2,0,1,0,1\n3,0,0,1,0\n4,0,0,0,0\n"),
        ("rows.txt", "\"from\" \"to\"\n\"1\" 1 2\n\"2\" 2 3\n\"3\" 3 4\n"),
        ("lists.csv", "Parish,Next\nAO,[NA]\nNA,\"['AO', 'ZA']\"\nZA,c(NA)\n'-x,\n"),
        ("ragged.csv", "1,2\n2,1,3\n3,2,4\n4,3\n"),
        ("county.txt", "\"A, Z\"\t1\t\"A, Z\"\t1\n\t\t\"B, Z\"\t2\n\"B, Z\"\t2\t\"A, Z\"\t1\n"),
    ];

    private static readonly string[] Formulas =
    [
        "cbind(y, n - y) ~ poly(x, 2) * relevel(factor(g), ref='b') + scale(log(z), center=F) + (1 + x || g) - 1",
        "y ~ offset(log(`a b`)) + (a + b)^2 + s(x, k=10) + bym2(id, mix=pc(u=.5, alpha=.6)) + I(-x^2 / 3e-1)",
    ];

    /// <summary>TESSERA_JOBS may give part of the name of the files to try.</summary>
    public static void Run()
    {
        string only = Environment.GetEnvironmentVariable("TESSERA_JOBS") ?? "";
        var seeds = Seeds().Index().Where(seed => seed.Item.Name.Contains(only, StringComparison.Ordinal));
        int failures = seeds.Sum(seed => Try(seed.Item.Name, seed.Item.Bytes, seed.Item.Read, new Random(seed.Index)));
        Target.AtMost("crashes and hangs", failures, 0);
    }

    private static IEnumerable<(string Name, byte[] Bytes, Action<InputBytes> Read)> Seeds()
    {
        byte[] table = Encoding.UTF8.GetBytes(Tables[0]);
        return
        [
            .. Tables.Select((text, k) => ($"table{k + 1}.csv", Encoding.UTF8.GetBytes(text), (Action<InputBytes>)ReadTable)),
            .. Graphs.Select(graph => (graph.Name, Encoding.UTF8.GetBytes(graph.Text), (Action<InputBytes>)ReadGraph)),
            .. Formulas.Select((text, k) => ($"formula{k + 1}", Encoding.UTF8.GetBytes(text), (Action<InputBytes>)ReadFormula)),
            ("table.csv.gz", Packed.Gzip(table), ReadTable),
            ("table.zip", Packed.Zip(("a.csv", table), ("readme.txt", table)), ReadTable),
            ("table.dbf", Packed.Dbase(Encoding.Latin1, ["Åre", "b"]), ReadTable),
            ("map.shp", Fixture("maps/grid.shp"), ReadShapefile),
            ("map.geojson", Fixture("format-3/map.geojson"), ReadGraph),
            ("table.parquet", Fixture("parquet/snappy.parquet"), ReadTable),
        ];
    }

    private static byte[] Fixture(string name) => File.ReadAllBytes(Bench.Source($"tests/Fixtures/{name}"));

    private static void ReadShapefile(InputBytes file) => ReadGraph(
        file.Unpacked(file.Name, file.Bytes, ending => ending == ".dbf" ? InputBytes.Of("map.dbf", Fixture("maps/grid.dbf")) : null));

    /// <summary>Also takes it through the rules that a model applies, which read its times.</summary>
    private static void ReadTable(InputBytes file)
    {
        var table = TableFile.Read(Archive.Unpack(file, FileRole.Table), new());
        var model = Formula.Parse("y ~ rw1(x)", Family.Poisson);
        if (table.Has("x"))
        {
            new FitInput(table, Graph: null, [model], new()).Prepared().Table.Find("x").Time?.LabelOf(1);
        }
    }

    private static void ReadGraph(InputBytes file) => GraphFile.Read(file, new());

    private static void ReadFormula(InputBytes file) => Formula.Parse(Encoding.UTF8.GetString(file.Bytes), Family.Binomial);

    /// <summary>The number of failures. The input of each is kept.</summary>
    private static int Try(string name, byte[] good, Action<InputBytes> read, Random random)
    {
        int refused = 0;
        int failures = 0;
        for (int k = 0; k < CasesOfEach; k++)
        {
            byte[] bytes = Damaged(good, random);
            var attempt = Task.Run(() => MemoryBudget.Guard("Reading", "", () => Attempt(bytes)));
            bool hasEnded = Task.WaitAny([attempt], Patience) == 0;
            if (attempt.Exception?.InnerException is TesseraInputException)
            {
                refused++;
            }
            else if (!hasEnded)
            {
                // A thread that hangs cannot be stopped, and may be filling the memory.
                Console.WriteLine($"MISSED: {Keep(bytes, k)} hangs its reader");
                Environment.Exit(1);
            }
            else if (attempt.IsFaulted && failures++ < 3)
            {
                Console.WriteLine($"{Keep(bytes, k)}: {attempt.Exception.InnerException}");
            }
        }

        Console.WriteLine($"{name,-14} {CasesOfEach - refused - failures,6} read, {refused,6} refused, {failures} failed");
        return failures;

        string Keep(byte[] bytes, int number)
        {
            string path = Bench.Scratch($"fuzz-{number}-{name}");
            File.WriteAllBytes(path, bytes);
            return path;
        }

        bool Attempt(byte[] bytes)
        {
            read(InputBytes.Of(name, bytes));
            return true;
        }
    }

    /// <summary>Changes, adds, removes or copies a few bytes, or cuts off the end.</summary>
    private static byte[] Damaged(byte[] good, Random random)
    {
        byte[] telling = "0019 \n\r\t,;\"-.'()[|"u8.ToArray();
        List<byte> bytes = [.. good];
        for (int edits = random.Next(1, 5); edits > 0 && bytes.Count > 1; edits--)
        {
            int at = random.Next(bytes.Count);
            int length = Math.Min(random.Next(1, 12), bytes.Count - at);
            byte other = random.Next(3) == 0 ? (byte)random.Next(256) : telling[random.Next(telling.Length)];
            switch (random.Next(12))
            {
                case 0:
                    bytes.RemoveRange(at + 1, bytes.Count - at - 1);
                    break;
                case 1 or 2:
                    bytes.RemoveRange(at, Math.Min(length, bytes.Count - 1));
                    break;
                case 3:
                    bytes.InsertRange(random.Next(bytes.Count), bytes.GetRange(at, length));
                    break;
                case 4 or 5:
                    bytes.Insert(at, other);
                    break;
                default:
                    bytes[at] = other;
                    break;
            }
        }

        return [.. bytes];
    }
}
