//! The long run behind `cargo xtask soak`.

use std::process::ExitCode;

use clap::Parser;
use kernrace_soak::{Oracle, Tally};

/// Generates kernels and holds kernrace's answers against an oracle.
#[derive(Parser)]
#[command(name = "cargo xtask soak")]
struct Arguments {
    /// What to compare.
    #[arg(long, value_enum, default_value = "proofs")]
    oracle: Oracle,
    /// How many kernels to try.
    #[arg(long, default_value_t = 100_000)]
    kernels: u64,
    /// The seed of the first kernel. Each further one takes the next.
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Stop after this many disagreements.
    #[arg(long, default_value_t = 5)]
    max_failures: u64,
    /// Show a failing kernel as it was generated.
    #[arg(long)]
    no_shrink: bool,
    /// Print the kernels, and try none.
    #[arg(long)]
    print: bool,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let (oracle, generator) = (arguments.oracle, arguments.oracle.generator());
    let (mut tally, mut tried, mut failures) = (Tally::default(), 0, 0);
    while tried < arguments.kernels && failures < arguments.max_failures {
        let case = generator.case(arguments.seed.wrapping_add(tried));
        tried += 1;
        if arguments.print {
            println!("// seed {}\n{}", case.seed, case.source());
        } else if let Err(disagreement) = oracle.check(&case, &mut tally) {
            failures += 1;
            match arguments.no_shrink {
                true => {
                    println!("seed {}: {}\n{}\n{}", case.seed, disagreement.kind, disagreement.details, case.source())
                }
                false => println!("{}", oracle.explain(&case, disagreement)),
            }
        }
        if tried % 1000 == 0 {
            eprintln!("{tried} kernels, {failures} disagreements");
        }
    }
    tally.0.iter().for_each(|(what, count)| println!("{count:8}  {what}"));
    println!("{tried} kernels from seed {}, {failures} disagreements", arguments.seed);
    if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
