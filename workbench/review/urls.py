from django.urls import path

from workbench.history import chains
from workbench.review import branches, bulk, lost, policies, queues, triage, undoing

app_name = "review"
urlpatterns = [
    path("review/", queues.queue, name="queue"),
    path("review/decided/", queues.decided, name="decided"),
    path("review/next/", triage.next_candidate, name="next"),
    path("review/undo/", undoing.undo, name="undo"),
    path("review/bulk/", bulk.bulk, name="bulk"),
    path("review/proof/", branches.branch, name="branch"),
    path("review/lost-support/", lost.lost_support, name="lost_support"),
    path("review/lost-support/<int:claim_id>/", lost.lost_claim, name="lost_claim"),
    path("candidates/<slug:candidate_id>/", triage.candidate, name="candidate"),
    path("retractions/", chains.retractions, name="retractions"),
    path("settings/review/", policies.policies, name="policies"),
    path("settings/review/<str:rule_set>/", policies.policy, name="policy"),
]
