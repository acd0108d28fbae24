namespace Tessera.Tests;

/// <summary>Fuses each addition with the multiplication that feeds it, wherever both are in one straight run of code.</summary>
internal static class Contraction
{
    public static void Apply(List<Instruction> code, HashSet<int> labelled)
    {
        // The multiplications whose results and factors all still stand.
        List<Instruction> products = [];
        foreach (var (place, instruction) in code.Index())
        {
            if (labelled.Contains(place))
            {
                products.Clear();
            }

            if (instruction.Opcode is "add.f64" or "sub.f64")
            {
                Fuse(instruction, products);
            }

            products.RemoveAll(product => product.Result == instruction.Result || product.Operands.Contains(instruction.Result));
            if (instruction is { Opcode: "mul.f64", Guard: Instruction.None } && !instruction.Operands.Contains(instruction.Result))
            {
                products.Add(instruction);
            }
        }
    }

    private static void Fuse(Instruction sum, List<Instruction> products)
    {
        for (int side = 0; side < 2; side++)
        {
            if (products.Find(product => product.Result == sum.Operands[side]) is { } product)
            {
                string difference = side == 0 ? "a*b-c" : "c-a*b";
                sum.Opcode = sum.Opcode == "add.f64" ? "a*b+c" : difference;
                sum.Compute = InstructionSet.Fused[sum.Opcode];
                sum.Operands = [.. product.Operands, sum.Operands[1 - side]];

                // Nearly always nothing else reads the product, and the assembler drops it.
                product.Steps = 0;
                product.DoubleSteps = 0;
                return;
            }
        }
    }
}
