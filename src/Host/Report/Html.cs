using System.Globalization;
using System.Net;
using System.Text;

namespace Tessera.Host.Report;

/// <summary>
/// Markup. It can be made only from an interpolated literal, whose holes are escaped unless they are markup
/// themselves, so a user's text always stays text.
/// </summary>
[InterpolatedStringHandler]
internal sealed class Html(int literalLength, int formattedCount)
{
    private readonly StringBuilder text = new(literalLength + 8 * formattedCount);

    public static Html Empty => new(0, 0);

    public static Html Of(Html markup) => markup;

    public static Html Table(string style, string[] header, IEnumerable<string[]> rows) => Of($"""
        <div class="scroll"><table class="{style}"><thead><tr>{header.Select(cell => Of($"<th>{cell}</th>"))}</tr></thead>
        <tbody>{rows.Select(row => Of($"<tr>{row.Select(cell => Of($"<td>{cell}</td>"))}</tr>\n"))}</tbody></table></div>
        """);

    public static Html List(IEnumerable<string> items) =>
        items.Any() ? Of($"<ul>{items.Select(item => Of($"<li>{item}</li>"))}</ul>") : Empty;

    public void AppendLiteral(string markup) => text.Append(markup);

    public void AppendFormatted(string? words) => text.Append(WebUtility.HtmlEncode(words));

    public void AppendFormatted(double number, string format = "0.#") => text.Append(number.ToString(format, CultureInfo.InvariantCulture));

    public void AppendFormatted(Html markup) => text.Append(markup.text);

    public void AppendFormatted(IEnumerable<Html> parts)
    {
        foreach (var part in parts)
        {
            text.Append(part.text);
        }
    }

    public override string ToString() => text.ToString();
}
