// The Setup page: the setup checks, and the settings that many of them refer to.
import { t } from '../../l10n.js';
import { Page } from '../../parts/page.js';
import { Checks } from './checks.js';
import { Settings } from './settings.js';

export function SetupPage() {
  return (
    <Page title={t('Setup')} about={t('Is it set up right?')}>
      <div className="columns">
        <Checks />
        <Settings />
      </div>
    </Page>
  );
}
