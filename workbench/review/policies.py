"""Each rule set's review policy."""

from dataclasses import asdict

from django import forms
from django.contrib import messages
from django.http import HttpResponse

from ledger_core.review.records import ReviewPolicy
from workbench.accounts.access import Permission
from workbench.ledgers.pages import Page, ledger_page
from workbench.rules.opening import open_rule_set

UNDERCUT = "What this policy accepts automatically gets no approval at all, although it asks for two."


class PolicyForm(forms.Form):
    approvals = forms.TypedChoiceField(
        label="Approvals needed", coerce=int, choices=[(1, "One"), (2, "Two, from different people")]
    )
    bar_author = forms.BooleanField(label="Whoever wrote the rules may not approve", required=False)
    bar_premise_authors = forms.BooleanField(
        label="Whoever wrote or accepted a premise may not approve", required=False
    )
    auto_accept_above = forms.FloatField(
        label="Accept automatically above a confidence of",
        help_text="From 0 to 1, or empty for never. Each run then accepts such candidates without any approval,"
        " unless they have a rival, a premise has lost support, or somebody has had a say on them."
        " Those decisions name you. It undercuts two approvals: what it accepts gets none."
        " If somebody else changes the rules, it pauses until this form is saved again.",
        required=False,
        min_value=0,
        max_value=1,
    )
    run_after_import = forms.BooleanField(label="Run the rule set after every import", required=False)


@ledger_page(get=Permission.READ)
def policies(page: Page) -> HttpResponse:
    rules = page.sdk.rules.at(page.cut)
    return page.render("review/policies.html", {"rows": [(item, rules.policy(item.name)) for item in rules.all()]})


@ledger_page(get=Permission.READ, post=Permission.ADMINISTER)
def policy(page: Page, rule_set: str) -> HttpResponse:
    rules, posted = page.sdk.rules, page.request.method == "POST"
    opened = open_rule_set(page, rule_set)
    current = opened.rules.policy(rule_set)
    form = PolicyForm(page.request.POST if posted else None, initial=asdict(current))
    if form.is_valid():
        # Saving automatic acceptance again extends it to the rules as they are now.
        if (wanted := ReviewPolicy(**form.cleaned_data)) != current or wanted.auto_accept_above is not None:
            rules.set_policy(rule_set, wanted)
        messages.success(page.request, f"The review policy of {rule_set} is saved.")
        if wanted.auto_accept_above is not None and wanted.approvals > 1:
            messages.warning(page.request, UNDERCUT)
        return page.redirect("review:policies")
    context = {"rule_set": rule_set, "form": form, "policy": current, "later": opened.later}
    return page.render("review/policy.html", context, 400 if posted else 200)
