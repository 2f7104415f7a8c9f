// Checks page/types.d.ts against the JSON Schemas that are generated from the Rust types: whatever
// the server can send must be of the type that the scripts take it for.
// Usage: node check-types.js [FOLDER OF SCHEMAS]

import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";

const TYPE_OF_SCHEMA = {
  "api-figures": "Page",
  "api-live": "News",
  "api-game": "Game",
  "api-games": "GamePage",
  "api-runs": "Folder",
  "list-ratings": "PooledRatings",
};
const SCRATCH = "node_modules/.cache";

function typeOf(schema) {
  if (schema === true) return "unknown";
  if (schema.$ref) return schema.$ref.split("/").at(-1);
  if ("const" in schema) return JSON.stringify(schema.const);
  const choices =
    schema.enum?.map((value) => JSON.stringify(value)) ??
    (schema.oneOf ?? schema.anyOf)?.map(typeOf) ??
    [schema.type].flat().map((kind) => typeOfKind(kind, schema));
  return `(${choices.join(" | ")})`;
}

function typeOfKind(kind, schema) {
  if (kind === "array") {
    const { prefixItems, items, minItems, maxItems } = schema;
    const tuple = prefixItems ?? (maxItems && minItems === maxItems && Array(maxItems).fill(items));
    return tuple ? `[${tuple.map(typeOf).join(", ")}]` : `${typeOf(items)}[]`;
  }
  if (kind !== "object") return kind === "integer" ? "number" : (kind ?? "unknown");
  const fields = Object.entries(schema.properties ?? {}).map(
    ([name, field]) => `${JSON.stringify(name)}: ${typeOf(field)};`,
  );
  const rest = schema.additionalProperties || Object.values(schema.patternProperties ?? {})[0];
  return fields.length ? `{ ${fields.join(" ")} }` : `Record<string, ${typeOf(rest ?? true)}>`;
}

const folder = process.argv[2] ?? "../docs/reference";
mkdirSync(SCRATCH, { recursive: true });
const files = Object.entries(TYPE_OF_SCHEMA).map(([name, type]) => {
  const schema = JSON.parse(readFileSync(`${folder}/${name}.schema.json`, "utf8"));
  const lines = [
    'import type * as page from "../../page/types";',
    ...Object.entries(schema.$defs ?? {}).map(([part, own]) => `type ${part} = ${typeOf(own)};`),
    `declare const sent: ${typeOf(schema)};`,
    `export const taken: page.${type} = sent;`,
  ];
  writeFileSync(`${SCRATCH}/${name}.ts`, lines.join("\n"));
  return `${SCRATCH}/${name}.ts`;
});
const flags = ["--strict", "--noEmit", "--lib", "es2022", "--skipLibCheck"];
const { status } = spawnSync("node_modules/.bin/tsc", [...flags, ...files], { stdio: "inherit" });
process.exit(status ?? 1);
