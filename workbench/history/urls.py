from django.urls import path

from workbench.history import chains, changes, edits, entities, log, log_queries, searching, timelines

app_name = "history"
urlpatterns = [
    path("entities/", entities.entities, name="entities"),
    # An address goes in the query string, where no key can be mistaken for part of a path.
    path("entity/", timelines.entity, name="entity"),
    path("entities/new/", edits.new_entity, name="new"),
    path("edit/<slug:action>/", edits.edit, name="edit"),
    path("search/", searching.search_page, name="search"),
    path("changes/", changes.changes, name="changes"),
    path("entries/<int:entry_id>/chain/", chains.chain, name="chain"),
    path("log/", log.commits, name="log"),
    path("log/query/", log_queries.query, name="query"),
    path("commits/<int:seq>/", log.commit, name="commit"),
    path("entries/<int:entry_id>/", log.entry, name="entry"),
]
