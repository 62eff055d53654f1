/** For `node --import ote-runtime/register program.ts`: a rig's own programs load as scripts do. */
import { enableTypeScript } from './runner/loader.js';

enableTypeScript({ keepSources: false });
