import { render, type JSX } from 'preact';
import type { Claims } from '../../commands/claims/result.js';
import type { Size } from '../../commands/size/result.js';
import type { Comparison } from '../../pipeline/result.js';
import type { ReportData } from '../report/html.js';
import { pageData, root } from './page.js';
import { ClaimsView } from './views/claims.js';
import { ComparisonView } from './views/comparison.js';
import { DocumentView, Warnings } from './views/document.js';
import { PageHeader } from './views/header.js';
import { HighlightProvider } from './views/highlight.js';
import { SizeView } from './views/size.js';

const TITLES: Record<string, string> = {
  comparison: 'Comparison',
  diff: 'Change',
  size: 'Firmware size',
  tuning: 'Compiler flags',
  advice: 'Rewrites',
  claims: 'Claims',
};

function ReportBody({ result, document, warnings }: ReportData): JSX.Element {
  if (result.kind === 'comparison') return <ComparisonView comparison={result as Comparison} />;
  if (result.kind === 'size') return <SizeView size={result as Size} />;
  if (result.kind === 'claims') return <ClaimsView claims={result as Claims} />;
  return (
    <>
      <DocumentView document={document} />
      <Warnings warnings={warnings} />
    </>
  );
}

const data = pageData<ReportData>();
render(
  <HighlightProvider>
    <PageHeader>
      <span class="subtitle">{TITLES[data.result.kind]}</span>
    </PageHeader>
    <main class={['tuning', 'advice'].includes(data.result.kind) ? 'sheet narrow' : 'sheet'}>
      <ReportBody {...data} />
    </main>
  </HighlightProvider>,
  root,
);
