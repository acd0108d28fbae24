namespace Tessera.Models.Times;

/// <summary>The months' names and their abbreviations. They are listed here, since the tool runs without the system's cultures.</summary>
internal static class MonthNames
{
    private const int ShortestAbbreviation = 3;

    private static readonly string[][] Languages = Array.ConvertAll(
        [
            "January February March April May June July August September October November December",
            "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
            "Jänner Feber Mrz April Mai Juni Juli August September Oktober November Dezember",
            "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
            "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
            "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
            "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
            "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
            "januari februari maart april mei juni juli augustus september oktober november december",
            "januari februari mrt april maj juni juli augusti september oktober november december",
            "januar februar marts april mai juni juli august september oktober november desember",
            "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień",
            "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
        ],
        (string names) => names.Split(' '));

    /// <summary>From 1 to 12; or 0 if the word names no month, or could name two.</summary>
    public static int NumberOf(string word)
    {
        var months = Languages.SelectMany(names => names.Index())
            .Where(month => word.Length >= ShortestAbbreviation && month.Item.StartsWith(word, StringComparison.OrdinalIgnoreCase))
            .Select(month => month.Index + 1);
        return months.Distinct().ToList() is [var only] ? only : 0;
    }

    /// <summary>A month's name in the language and style of another's.</summary>
    public static string Like(string example, int month)
    {
        int ofExample = NumberOf(example) - 1;
        string[] names = Languages.First(names => names[ofExample].StartsWith(example, StringComparison.OrdinalIgnoreCase));
        string whole = names[month - 1];
        string abbreviation = whole[..ShortestAbbreviation];
        bool isAbbreviated = example.Length == ShortestAbbreviation || example.Length < names[ofExample].Length;
        return isAbbreviated && NumberOf(abbreviation) == month ? abbreviation : whole;
    }
}
