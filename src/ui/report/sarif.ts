import path from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Advice, Finding } from '../../commands/advise/result.js';
import { packageVersion } from '../../support/package-files.js';
import { unique } from '../../support/text.js';
import { evidenceText, findingEffectText } from './advice.js';

export interface SarifRule {
  id: string;
  title: string;
  description: string;
}

export interface SarifFinding {
  rule: string;
  level: 'warning' | 'note';
  /** From the root, or absolute. */
  file: string;
  line: number;
  text: string;
  properties?: object;
}

function sarifResultOf({ rule, level, file, line, text, properties }: SarifFinding, root: string): object {
  const uri = path.relative(root, path.resolve(root, file)).split(path.sep).map(encodeURIComponent).join('/');
  return {
    ruleId: rule,
    level,
    // SARIF reads square brackets as links.
    message: { text: text.replace(/[[\]\\]/g, '\\$&') },
    locations: [{ physicalLocation: { artifactLocation: { uri, uriBaseId: 'SRCROOT' }, region: { startLine: line } } }],
    properties,
  };
}

/** A log in SARIF 2.1.0. GitHub's code scanning asks for all three descriptions of a rule. */
export function sarifLog(root: string, rules: readonly SarifRule[], findings: readonly SarifFinding[]): object {
  const descriptors = rules.map(({ id, title, description }) => ({
    id,
    shortDescription: { text: title },
    fullDescription: { text: description },
    help: { text: description },
  }));
  const run = {
    tool: { driver: { name: 'cassay', version: packageVersion(), rules: descriptors } },
    originalUriBaseIds: { SRCROOT: { uri: pathToFileURL(path.join(root, path.sep)).href } },
    results: findings.map((finding) => sarifResultOf(finding, root)),
  };
  return { $schema: 'https://json.schemastore.org/sarif-2.1.0.json', version: '2.1.0', runs: [run] };
}

function sarifFindingOf(finding: Finding): SarifFinding {
  const { rule, file, line, title, behaviour, inPatch, change } = finding;
  const conditions = behaviour.conditions.length > 0 ? ` Only if: ${behaviour.conditions.join('; ')}.` : '';
  return {
    rule,
    level: inPatch ? 'warning' : 'note',
    file: path.resolve(file),
    line,
    text: `${title}. ${findingEffectText(finding)} Evidence: ${evidenceText(behaviour)}.${conditions}`,
    properties: { verdict: behaviour.verdict, ...change },
  };
}

export function adviceAsSarif({ findings, patchFolder }: Advice): object {
  const rules = unique(findings.map(({ rule }) => rule)).map((id) => ({
    id,
    title: `The rewrite ${id}`,
    description: `The rewrite ${id} was tried here, and measured with this project's compiler.`,
  }));
  return sarifLog(path.resolve(patchFolder), rules, findings.map(sarifFindingOf));
}
