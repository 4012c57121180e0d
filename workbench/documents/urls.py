from django.urls import path

from workbench.documents import browsing, editing, file_pages, revisions

app_name = "documents"
urlpatterns = [
    path("documents/", browsing.documents, name="list"),
    path("documents/schemas/", browsing.schemas, name="schemas"),
    # A document's id goes in the query string, where no part of it can be mistaken for a path.
    path("document/", browsing.document, name="document"),
    path("document/json/", browsing.as_json, name="json"),
    path("document/links/", browsing.links, name="links"),
    path("document/revisions/", revisions.revisions, name="revisions"),
    path("document/edit/", editing.edit, name="edit"),
    path("document/delete/", editing.delete, name="delete"),
    path("files/", file_pages.files, name="files"),
    path("files/<str:blob>/", file_pages.file, name="file"),
    path("files/<str:blob>/download/", file_pages.content, name="blob"),
]
