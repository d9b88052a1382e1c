// Which requests for nothing get the page of a single-page app.

import type { IncomingMessage } from 'node:http';
import { parseWeights } from './encodings.js';
import { splitTarget } from './path.js';

/**
 * A browser names HTML when it navigates. It takes any type for a script or an image, and a missing one must stay a
 * 404; but so do crawlers and `curl` for a page. For those, a path without an extension is taken to be a page.
 */
export function wantsPage(req: IncomingMessage): boolean {
  const weights = parseWeights(req.headers.accept ?? '*/*');
  const named = weights.get('text/html');
  if (named !== undefined) return named > 0;
  const weight = weights.get('text/*') ?? weights.get('*/*') ?? 0;
  return weight > 0 && !/\.[^/]*$/.test(splitTarget(req.url ?? '/')[0]);
}
