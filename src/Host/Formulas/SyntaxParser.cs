using System.Text;
using Tessera.Models.Data;

namespace Tessera.Host.Formulas;

/// <summary>Reads R's expression syntax by precedence climbing. What the expression means is decided elsewhere.</summary>
internal sealed class SyntaxParser
{
    public const int MostPieces = 4000, MostDepth = 50;

    private const int SignPrecedence = 6;
    private const char End = '\uffff';

    private readonly SourceText source;
    private readonly string text;
    private int position;
    private int pieces;

    private SyntaxParser(SourceText source) => (this.source, text) = (source, source.Text);

    public static Syntax Parse(SourceText source)
    {
        var parser = new SyntaxParser(source);
        var syntax = parser.Expression(least: 0, depth: 0);
        parser.Peek();
        return parser.position == source.Text.Length ? syntax : throw parser.Unexpected("an operator such as +");
    }

    private int Precedence(char operation) => operation switch
    {
        '~' => 1,
        '|' when source.Kind.EndsWith("formula", StringComparison.Ordinal) => 2,
        '+' or '-' => 3,
        '*' or '/' => 4,
        ':' => 5,
        '^' => 7,
        _ => -1,
    };

    private Syntax Expression(int least, int depth)
    {
        if (depth > MostDepth || ++pieces > MostPieces)
        {
            throw source.Error(position, $"it has more than {MostDepth} levels of nesting or {MostPieces} pieces. Simplify it.");
        }

        var left = Operand(depth);
        while (Peek() is var operation && Precedence(operation) >= least)
        {
            position++;
            char meant = operation == '|' && Take('|') ? OperationSyntax.DoubleBar : operation;
            var right = Expression(operation == '^' ? SignPrecedence : Precedence(operation) + 1, depth + 1);
            left = new OperationSyntax(left.Position, left, meant, right);
        }

        return left;
    }

    private Syntax Operand(int depth)
    {
        char first = Peek();
        int start = position;
        if (Take('-') || Take('+'))
        {
            return new OperationSyntax(start, null, first, Expression(SignPrecedence, depth + 1));
        }

        if (Take('('))
        {
            var inner = Expression(least: 0, depth + 1);
            return Take(')') ? inner : throw Unexpected("a closing )");
        }

        if (char.IsAsciiDigit(first) || (first == '.' && char.IsAsciiDigit(At(position + 1))))
        {
            return Number();
        }

        if (first is '`' or '"' or '\'')
        {
            return new NameSyntax(start, Quoted(first));
        }

        string name = ColumnVariable.IsNameStart(first) ? Word() : throw Unexpected("a column's name, a number or a function");
        return Take('(') ? new CallSyntax(start, name, Arguments(depth)) : new NameSyntax(start, name);
    }

    private List<(string?, Syntax)> Arguments(int depth)
    {
        List<(string?, Syntax)> arguments = [];
        while (!Take(')'))
        {
            if (arguments.Count > 0 && !Take(','))
            {
                throw Unexpected("a comma or a closing )");
            }

            var value = Expression(least: 0, depth + 1);
            arguments.Add(value is NameSyntax name && Take('=') ? (name.Name, Expression(least: 0, depth + 1)) : (null, value));
        }

        return arguments;
    }

    private NumberSyntax Number()
    {
        int start = position;
        while (ColumnVariable.IsNamePart(At(position)) || (At(position) is '+' or '-' && At(position - 1) is 'e' or 'E'))
        {
            position++;
        }

        double value = Column.ParseNumber(text[start..position]);
        return double.IsFinite(value) ? new(start, value)
            : throw source.Error(start, "this is not a number. Put a name that starts with a digit in `backticks`.");
    }

    private string Word()
    {
        int start = position;
        while (ColumnVariable.IsNamePart(At(position)))
        {
            position++;
        }

        return text[start..position];
    }

    /// <summary>A doubled quote stands for the quote itself.</summary>
    private string Quoted(char quote)
    {
        int start = position++;
        var name = new StringBuilder();
        for (; position < text.Length; position++)
        {
            if (text[position] == quote && At(++position) != quote)
            {
                return name.ToString();
            }

            name.Append(text[position]);
        }

        throw source.Error(start, $"this {quote} is never closed. Close it.");
    }

    private char At(int index) => index < text.Length ? text[index] : End;

    private char Peek()
    {
        while (char.IsWhiteSpace(At(position)))
        {
            position++;
        }

        return At(position);
    }

    private bool Take(char expected)
    {
        bool found = Peek() == expected;
        position += found ? 1 : 0;
        return found;
    }

    private TesseraInputException Unexpected(string expected) => source.Error(position, Peek() switch
    {
        '<' or '>' when source.Kind == "contrast" => "a contrast is a difference. Write a - b.",
        '<' or '>' or '=' or '!' => "a formula cannot compare or assign. Make a column of zeros and ones instead.",
        _ => $"expected {expected}. Put a name with spaces or symbols in `backticks`.",
    });
}
