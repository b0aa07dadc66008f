#!/usr/bin/env node
// Presents npm's solc as the native compiler, which forge would otherwise download.
const fs = require("fs");

const isTest = (path) => path.startsWith("test/");

function pick(byPath, wanted) {
  return Object.fromEntries(Object.entries(byPath ?? {}).filter(([path]) => wanted(path)));
}

function run(input, sources, settings) {
  const job = { ...input, sources, settings: { ...input.settings, ...settings } };
  return JSON.parse(require("solc").compile(JSON.stringify(job)));
}

// Optimizing the tests would take many minutes, and forge cannot give them settings apart from the
// contracts they import. So the contracts are compiled alone, as shipped, and the tests plainly.
function compile(input) {
  const selection = input.settings.outputSelection;
  if (!Object.keys(input.sources).some(isTest)) return run(input, input.sources, {});

  const tests = run(input, input.sources, {
    viaIR: false,
    optimizer: { enabled: false },
    outputSelection: pick(selection, isTest),
  });
  if (tests.errors?.some((error) => error.severity === "error")) return tests;

  const isShipped = (path) => !isTest(path);
  const shipped = run(input, pick(input.sources, isShipped), {
    outputSelection: pick(selection, isShipped),
  });
  const inTests = (error) => isTest(error.sourceLocation?.file ?? "");
  // Code size is limited on a chain, not in tests.
  const aboutSize = (error) => ["3860", "5574"].includes(error.errorCode);
  return {
    errors: [
      ...(shipped.errors ?? []),
      ...(tests.errors ?? []).filter((error) => inTests(error) && !aboutSize(error)),
    ],
    sources: { ...tests.sources, ...shipped.sources },
    contracts: { ...tests.contracts, ...shipped.contracts },
  };
}

if (process.argv.includes("--version")) {
  // forge asks at every start, and loading the compiler takes longer than most tests.
  console.log(`solc, the solidity compiler\nVersion: ${require("solc/package.json").version}`);
} else {
  process.stdout.write(JSON.stringify(compile(JSON.parse(fs.readFileSync(0, "utf8")))));
}
